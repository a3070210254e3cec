# The quadrotor of Bicego et al. The paper only plots its rotor limits, so the speed range and
# the table are assumed to be those of the Tilt-Hex. The motor lag is an assumption too.
/**:
  ros__parameters:
    format_version: 1
    platform:
      name: quadrotor
      mass: 1.042
      inertia: [0.015, 0.015, 0.015]
      speed_unit: hz
      actuator:
        thrust_coefficient: 5.95e-4
        torque_ratio: 0.0169
        speed_range: [16.0, 102.0]
        time_constant: 0.03
        limit_speeds: [30.0, 40.0, 50.0, 60.0, 70.0, 80.0, 90.0]
        max_acceleration: [200.0, 200.0, 200.0, 160.0, 180.0, 180.0, 180.0]
        max_deceleration: [120.0, 160.0, 200.0, 140.0, 160.0, 160.0, 140.0]
      rotor_names: [front, left, rear, right]
      rotors:
        front: {position: [0.23, 0.0, 0.0], axis: [0.0, 0.0, 1.0], spin: cw}
        left: {position: [0.0, 0.23, 0.0], axis: [0.0, 0.0, 1.0], spin: ccw}
        rear: {position: [-0.23, 0.0, 0.0], axis: [0.0, 0.0, 1.0], spin: cw}
        right: {position: [0.0, -0.23, 0.0], axis: [0.0, 0.0, 1.0], spin: ccw}
