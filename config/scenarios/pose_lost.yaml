format_version: 1
description: >-
  Motion capture stops for good.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 12}
simulator: {mass_scale: 1.1, gyro: {bias: [0.02, -0.03, 0.01]}}
events:
  - {at: 4, set: {simulator.pose.rate: 0}}
