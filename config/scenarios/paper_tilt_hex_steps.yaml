format_version: 1
description: >-
  The Tilt-Hex on the unannounced steps of Bicego et al., with their method and weights. Their rho
  is controller.rate_bound_scale.
vehicle: tilt_hex
start: air
reference: {shape: steps, step: [-0.4, 0.3, 0.2], step_period: 3, duration: 14.9}
controller:
  rate: 200
  attitude: euler
  integrator: plain
  command_delay: 0  # the paper predicts across none
  weights:
    position: [500, 200, 200]
    velocity: [25, 20, 20]
    attitude: [10, 6, 10]
    body_rate: 0.5
    acceleration: 0.01
    force: 0
    force_rate: 9.2e-6  # the paper's is zero; this is 1e-6 per (N/s)²
estimator: {method: least_squares, disturbances: false, learn_motor_lag: false}
flight: {leash: 1000, detect_rotor_failure: false}
simulator: {start_position: [0, 0, 2], command_delay: 0.005}
