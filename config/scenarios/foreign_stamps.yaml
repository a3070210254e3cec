format_version: 1
description: >-
  Poses start to come with the stamps of another clock.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 12}
events:
  - {at: 4, set: {simulator.pose.stamp_offset: 37}}
