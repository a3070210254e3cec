# The x500 of PX4's Gazebo simulation, with its rotors in PX4's motor order. The figures are that
# model's, with the rotors' mass included. It has no acceleration limits, so those are assumed.
# A real X500 differs: measure your own.
/**:
  ros__parameters:
    format_version: 1
    platform:
      name: x500
      mass: 2.064
      inertia: [0.0238, 0.0239, 0.044]
      speed_unit: rad_s
      actuator:
        thrust_coefficient: 8.54858e-6
        torque_ratio: 0.016
        speed_range: [150.0, 1000.0]
        time_constant: 0.025
        max_acceleration: 4000.0
        max_deceleration: 3000.0
      rotor_names: [front_right, rear_left, front_left, rear_right]
      rotors:
        front_right: {position: [0.174, -0.174, 0.06], spin: ccw}
        rear_left: {position: [-0.174, 0.174, 0.06], spin: ccw}
        front_left: {position: [0.174, 0.174, 0.06], spin: cw}
        rear_right: {position: [-0.174, -0.174, 0.06], spin: cw}
