format_version: 1
description: stock PX4, delay, gyro bias, chipped propeller
land: true
events:
- at: 2.0016057489675543
  set:
    simulator.damaged_rotors: [r3]
    simulator.damage: 0.3
platform:
  name: omnicopter
  mass: 1.54
  inertia: [0.03, 0.03, 0.03]
  speed_unit: hz
  actuator:
    thrust_coefficient: 0.0001
    torque_ratio: 0.015
    speed_range: [-300.0, 300.0]
    time_constant: 0.03
    max_acceleration: [1500.0]
    max_deceleration: [1500.0]
  rotor_names: [r1, r2, r3, r4, r5, r6, r7, r8]
  rotors:
    r1:
      position: [0.14435, 0.14435, 0.14435]
      axis: [-0.788675, 0.211325, 0.57735]
      spin: ccw
    r2:
      position: [-0.14435, 0.14435, 0.14435]
      axis: [0.211325, 0.788675, -0.57735]
      spin: ccw
    r3:
      position: [0.14435, -0.14435, 0.14435]
      axis: [-0.211325, -0.788675, -0.57735]
      spin: ccw
    r4:
      position: [-0.14435, -0.14435, 0.14435]
      axis: [0.788675, -0.211325, 0.57735]
      spin: ccw
    r5:
      position: [0.14435, 0.14435, -0.14435]
      axis: [0.788675, -0.211325, 0.57735]
      spin: ccw
    r6:
      position: [-0.14435, 0.14435, -0.14435]
      axis: [-0.211325, -0.788675, -0.57735]
      spin: ccw
    r7:
      position: [0.14435, -0.14435, -0.14435]
      axis: [0.211325, 0.788675, -0.57735]
      spin: ccw
    r8:
      position: [-0.14435, -0.14435, -0.14435]
      axis: [-0.788675, 0.211325, 0.57735]
      spin: ccw
simulator:
  seed: 823925
  realistic: true
  start_attitude_deg: [0.0, 0.0, 43.727172439359094]
  esc: {rate: 0.0}
  gyro:
    rate: 100.0
    bias: [0.047257059655125125, 0.04214442432559416, -0.006348553504080624]
  pose: {delay: 0.014948665913715149}
reference: {shape: figure_eight, duration: 9.0}
flight: {takeoff_height: 1.5}
controller: {command_delay: 0.025568956644619445}
