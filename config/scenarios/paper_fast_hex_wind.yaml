format_version: 1
description: >-
  The FAST-Hex of Bicego et al. hovers in a side force that rises to 3 N and falls again.
vehicle: fast_hex
start: air
reference: {shape: hover, duration: 40}
platform: {servos: {alpha: {time_constant: 0.001}}}
controller:
  rate: 200
  attitude: euler
  integrator: plain
  command_delay: 0  # the paper predicts across none
  weights:
    position: 50
    velocity: 0.5
    attitude: 15
    body_rate: 0.01
    acceleration: 1.0e-4
    energy: 5.0e-4
    servo_rate: 1.0e-6
    force: 0
    force_rate: 1.54e-5  # the paper's is zero; this is 1e-6 per (N/s)²
estimator: {method: least_squares, disturbances: false, learn_motor_lag: false, position_noise: 0.02}
flight: {leash: 1000, detect_rotor_failure: false}
simulator:  # ideal motors, and the whole state measured through filtered noise
  start_position: [0.6, 0.6, 0.75]
  motor_lag_scale: 0.001
  motor_limit_scale: 100
  noise_cutoff: 25
  pose: {rate: 200, delay: 0, position_noise: 0.0707, velocity_noise: 0.1414, attitude_noise: 0.01745}
  gyro: {rate: 200, noise: [0.00676, 0.00676, 0.0039]}
  esc: {rate: 200, delay: 0, noise: 0}
events:
  - {at: 10, ramp: 10, set: {simulator.force: [1.5, 2.598, 0]}}
  - {at: 20, ramp: 10, set: {simulator.force: [0, 0, 0]}}
