format_version: 1
description: >-
  The gyro stops for good.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 12}
events:
  - {at: 4, set: {simulator.gyro.rate: 0}}
