format_version: 1
description: >-
  Three full turns of yaw on the figure-eight, given as attitudes only.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 14, yaw_rate: 1.571}
