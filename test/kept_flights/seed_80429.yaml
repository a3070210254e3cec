format_version: 1
description: misalignment, stalling link, late commands, solver dead
land: true
events:
- {at: 3.4911904666927485, lasting: 100.0, fault: solver_overrun}
platform:
  name: fast_hex
  mass: 2.4
  inertia: [0.042, 0.042, 0.083]
  speed_unit: hz
  actuator:
    thrust_coefficient: 0.00099
    torque_ratio: 0.019
    speed_range: [16.0, 102.0]
    time_constant: 0.03
    limit_speeds: [30.0, 40.0, 50.0, 60.0, 70.0, 80.0, 90.0]
    max_acceleration: [200.0, 200.0, 200.0, 160.0, 180.0, 180.0, 180.0]
    max_deceleration: [120.0, 160.0, 200.0, 140.0, 160.0, 160.0, 140.0]
  ring: {count: 6, arm: 0.315, first_spin: ccw, servo: alpha}
  servo_names: [alpha]
  servos:
    alpha:
      angle_range_deg: [-35.0, 35.0]
      max_rate_deg_s: 8.75
      time_constant: 0.02
controller:
  weights: {energy: 0.0001}
simulator:
  seed: 80429
  realistic: true
  start_attitude_deg: [0.0, 0.0, -153.7425217819566]
  rotor_misalignment_deg: 0.8561338993895016
  pose: {stamp_on_arrival: true, stall: 0.0885678179049056, stall_period: 1.0}
  command_delay: 0.037523698923889307
reference: {shape: figure_eight, duration: 9.0}
flight: {takeoff_height: 1.5}
