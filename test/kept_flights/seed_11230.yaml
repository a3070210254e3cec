format_version: 1
description: stock PX4, visual odometry
duration: 6.0
land: true
platform:
  name: coaxial_8
  mass: 0.12205694518535458
  inertia: [0.00016523747069201403, 0.0, 0.0, 0.0, 0.0001724348418498233, 0.0, 0.0, 0.0, 0.0002667498878626837]
  speed_unit: rad_s
  actuator:
    thrust_coefficient: 1.1182039149695805e-07
    torque_ratio: 0.007017122369774017
    speed_range: [262.4875077148082, 1749.9167180987215]
    time_constant: 0.026223360766791683
    limit_speeds: [524.9750154296164, 1574.9250462888494]
    max_acceleration: [6205.4146531083015, 5296.618897443308]
    max_deceleration: [4117.57269366223, 4754.731591997859]
  rotor_names: [r1, r2, r3, r4, r5, r6, r7, r8]
  rotors:
    r1:
      position: [0.08529244048099065, -0.009830237982808632, -0.008585705551672493]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r2:
      position: [0.08529244048099065, -0.009830237982808632, 0.008585705551672493]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
    r3:
      position: [0.009830237982808637, 0.08529244048099065, -0.008585705551672493]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r4:
      position: [0.009830237982808637, 0.08529244048099065, 0.008585705551672493]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
    r5:
      position: [-0.08529244048099065, 0.009830237982808718, -0.008585705551672493]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r6:
      position: [-0.08529244048099065, 0.009830237982808718, 0.008585705551672493]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
    r7:
      position: [-0.009830237982808573, -0.08529244048099066, -0.008585705551672493]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r8:
      position: [-0.009830237982808573, -0.08529244048099066, 0.008585705551672493]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
simulator:
  seed: 446060848
  realistic: true
  start_position: [0.0, 0.0, 0.0]
  start_attitude_deg: [-0.0, -0.0, -97.862600248109]
  esc: {rate: 0.0}
  gyro: {rate: 100.0}
  pose: {rate: 29.045929672201556, delay: 0.07164360782128745, position_noise: 0.005483865675084776, drift: 0.15678653576968946}
flight: {takeoff_height: 1.5}
reference: {shape: figure_eight, duration: 9.0}
events: []
