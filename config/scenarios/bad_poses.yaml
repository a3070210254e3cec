format_version: 1
description: >-
  Every kind of bad pose, gaps of 0.2 s, and a biased gyro.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 12}
simulator:
  gyro: {bias: [0.05, -0.04, 0.03]}
  pose:
    nan_share: 0.03
    zero_share: 0.03
    repeated_share: 0.03
    reordered_share: 0.03
    jump_share: 0.03
    flipped_share: 0.5
events:
  - {at: 3, lasting: 0.2, set: {simulator.pose.rate: 0}}
  - {at: 5.5, lasting: 0.2, set: {simulator.pose.rate: 0}}
  - {at: 8, lasting: 0.2, set: {simulator.pose.rate: 0}}
