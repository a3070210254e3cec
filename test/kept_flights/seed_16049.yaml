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
  seed: 919915774
  realistic: true
  start_position: [0.0, 0.0, 1.5]
  start_attitude_deg: [-0.6690282656025648, -3.2219206044073356, -24.53351616540067]
  motor_lag_scale: 0.5511752705895685
  hand:
    grips: true
    launch_after: 1.4199059145722752
    position: [-0.0, -0.0, -0.02800721335656227]
    speed: 0.03
    offset: [-0.03620963136864287, 0.03806932854910537, -0.04419065466104014]
flight: {takeoff_height: 1.5}
events: []
