format_version: 1
description: motor lag, gyro bias, yaw, a rotor seizes
land: true
events:
- at: 3.7086271098386208
  set:
    simulator.stopped_rotors: [r5]
    simulator.stop_at_once: true
platform:
  name: tilt_hex
  mass: 1.86
  inertia: [0.11, 0.11, 0.19]
  speed_unit: hz
  actuator:
    thrust_coefficient: 0.00099
    torque_ratio: 0.019
    speed_range: [16.0, 102.0]
    time_constant: 0.03
    limit_speeds: [30.0, 40.0, 50.0, 60.0, 70.0, 80.0, 90.0]
    max_acceleration: [200.0, 200.0, 200.0, 160.0, 180.0, 180.0, 180.0]
    max_deceleration: [120.0, 160.0, 200.0, 140.0, 160.0, 160.0, 140.0]
  ring: {count: 6, arm: 0.368, alpha_deg: 35.0, beta_deg: -25.0}
simulator:
  seed: 20654
  realistic: true
  start_attitude_deg: [0.0, 0.0, -74.2791051898988]
  motor_lag_scale: 1.1076823923925776
  gyro:
    bias: [0.01687989556458927, -0.0059847039271592045, 0.027041723567929485]
reference: {shape: figure_eight, duration: 9.0, yaw_rate: 0.0522679010238245}
flight: {takeoff_height: 3.0}
