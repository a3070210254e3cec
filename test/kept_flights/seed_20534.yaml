format_version: 1
description: stalling link, late commands, yaw, a rotor loses its propeller
land: true
events:
- at: 4.330591408361124
  set:
    simulator.damaged_rotors: [r6]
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
  seed: 20534
  realistic: true
  start_attitude_deg: [0.0, 0.0, 162.93080299093913]
  pose: {stamp_on_arrival: true, stall: 0.11189975595366211, stall_period: 1.0}
  command_delay: 0.04510033166681451
reference: {shape: figure_eight, duration: 9.0, yaw_rate: 0.490540852166236}
flight: {takeoff_height: 3.0}
