format_version: 1
description: >-
  Poses are stamped on arrival, and the link stalls for 100 ms once a second.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 9}
simulator: {realistic: true, pose: {stamp_on_arrival: true, stall: 0.1, stall_period: 1.0}}
