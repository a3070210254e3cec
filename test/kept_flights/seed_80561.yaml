format_version: 1
description: stock PX4, inertia, late commands, a rotor seizes
land: true
events:
- at: 5.0489097376457845
  set:
    simulator.stopped_rotors: [r4]
    simulator.stop_at_once: true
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
  seed: 80561
  realistic: true
  start_attitude_deg: [0.0, 0.0, -87.85152215823001]
  esc: {rate: 0.0}
  gyro: {rate: 100.0}
  inertia_scale: 0.9248962912290115
  command_delay: 0.03967580598839838
reference: {shape: figure_eight, duration: 9.0}
flight: {takeoff_height: 3.0}
