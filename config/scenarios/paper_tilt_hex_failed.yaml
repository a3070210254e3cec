format_version: 1
description: >-
  The Tilt-Hex of Bicego et al. hovers without its sixth rotor, against the worst-case torque.
  Their other case has platform.ring.beta_deg 0.
vehicle: tilt_hex_failed
start: air
reference: {shape: hover, duration: 30}
controller:
  rate: 200
  attitude: euler
  integrator: plain
  command_delay: 0  # the paper predicts across none
  weights:
    position: 10
    velocity: 0.5
    attitude: 1.5
    body_rate: 5.0e-4
    acceleration: 0
    force: 0
    force_rate: 1.33e-5  # the paper's is zero; this is 1e-6 per (N/s)²
estimator: {method: least_squares, disturbances: false, learn_motor_lag: false, position_noise: 0.02}
flight: {leash: 1000, detect_rotor_failure: false}
simulator:  # ideal motors, and the whole state measured through filtered noise
  start_position: [0, 0, 0.75]
  motor_lag_scale: 0.001
  motor_limit_scale: 100
  noise_cutoff: 25
  pose: {rate: 200, delay: 0, position_noise: 0.0707, velocity_noise: 0.1414, attitude_noise: 0.01745}
  gyro: {rate: 200, noise: [0.00676, 0.00676, 0.0039]}
  esc: {rate: 200, delay: 0, noise: 0}
events:
  - {at: 5, set: {simulator.torque: [0.00272, 0.00156, 0.00248]}}  # [0.68, 0.39, 0.62] / 250
