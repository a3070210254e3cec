format_version: 1
description: >-
  The quadrotor on the chirp of Bicego et al., with their method and weights.
vehicle: quadrotor
start: air
reference: {shape: chirp}
controller:
  rate: 200
  attitude: euler
  integrator: plain
  command_delay: 0  # the paper predicts across none
  weights:
    position: [500, 300, 300]
    velocity: 1.9
    attitude: [0.1, 0.1, 40]
    body_rate: 0.15
    acceleration: 0
    force: 0
    force_rate: 6.5e-6  # the paper's is zero; this is 1e-6 per (N/s)²
estimator: {method: least_squares, disturbances: false, learn_motor_lag: false}
flight: {leash: 1000, detect_rotor_failure: false}
simulator: {start_position: [0, 0, 2], command_delay: 0.005}
