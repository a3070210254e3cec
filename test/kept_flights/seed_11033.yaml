format_version: 1
description: misalignment, GPS
duration: 6.0
land: true
platform:
  name: coaxial_6
  mass: 0.7334936511758249
  inertia: [0.004924195854252818, -0.0, 0.0, -0.0, 0.00558282855805093, 0.0, 0.0, 0.0, 0.007756282460266794]
  speed_unit: rad_s
  actuator:
    thrust_coefficient: 3.1228934549643262e-06
    torque_ratio: 0.017739954297677194
    speed_range: [149.3556741261846, 995.704494174564]
    time_constant: 0.03446859476662852
    limit_speeds: [298.7113482523692, 896.1340447571076]
    max_acceleration: [2473.4958833380633, 2816.6624881912185]
    max_deceleration: [2336.7347890007677, 2315.0424549633008]
  rotor_names: [r1, r2, r3, r4, r5, r6]
  rotors:
    r1:
      position: [0.13352825118855416, -0.12077330512660407, -0.018004439757092535]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r2:
      position: [0.13352825118855416, -0.12077330512660407, 0.018004439757092535]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
    r3:
      position: [0.03782862474437153, 0.1760255102154996, -0.018004439757092535]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r4:
      position: [0.03782862474437153, 0.1760255102154996, 0.018004439757092535]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
    r5:
      position: [-0.17135687593292556, -0.05525220508889561, -0.018004439757092535]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r6:
      position: [-0.17135687593292556, -0.05525220508889561, 0.018004439757092535]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
simulator:
  seed: 294546684
  realistic: true
  start_position: [0.0, 0.0, 0.0]
  start_attitude_deg: [0.0, 0.0, 92.9164423035312]
  rotor_misalignment_deg: 0.5734629625256914
  pose: {rate: 64.8101334886299, delay: 0.018985632874166963, position_noise: 0.014713349341040828, drift: 0.3898983779561591}
flight: {takeoff_height: 1.5}
reference: {shape: figure_eight, duration: 9.0}
events: []
