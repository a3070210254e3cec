format_version: 1
description: motor lag, launched by hand
duration: 4.0
platform:
  name: sun_racer
  mass: 0.75
  inertia: [0.0025, 0.0021, 0.0043]
  speed_unit: rad_s
  actuator:
    thrust_coefficient: 1.51e-06
    torque_ratio: 0.0157
    speed_range: [0.0, 2372.0]
    time_constant: 0.03
    max_acceleration: [30000.0]
    max_deceleration: [20000.0]
  rotor_names: [front_right, rear_left, front_left, rear_right]
  rotors:
    front_right:
      position: [0.0783, -0.1161, 0.0]
      spin: ccw
    rear_left:
      position: [-0.0783, 0.1161, 0.0]
      spin: ccw
    front_left:
      position: [0.0783, 0.1161, 0.0]
      spin: cw
    rear_right:
      position: [-0.0783, -0.1161, 0.0]
      spin: cw
simulator:
  seed: 922615988
  realistic: true
  start_position: [0.0, 0.0, 1.5]
  start_attitude_deg: [-3.473243314943132, 1.1791160719719649, 158.82350727372807]
  motor_lag_scale: 1.8376985012898848
  hand:
    grips: true
    launch_after: 1.5985715670716294
    position: [-0.0, -0.0, -0.02800721335656227]
    speed: 0.03
    offset: [-0.031469987442896905, -0.023063391201946084, -0.04148459743150597]
flight: {takeoff_height: 1.5}
events: []
