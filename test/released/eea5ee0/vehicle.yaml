/**:
  ros__parameters:
    format_version: 1
    platform:
      name: x500
      mass: 2.064
      inertia: [0.02415087721107816, 0.024000446494490256, 0.046037334163183244]
      speed_unit: rad_s
      actuator:
        thrust_coefficient: 8.575536022962204e-06
        torque_ratio: 0.016
        speed_range: [150.0, 1000.0]
        time_constant: 0.0349048336884463
        max_acceleration: [4000.0]
        max_deceleration: [3000.0]
        rotor_inertia: 4.311542576032096e-05
      rotor_names: [front_right, rear_left, front_left, rear_right]
      rotors:
        front_right:
          position: [0.174, -0.174, 0.06]
          spin: ccw
          thrust_coefficient: 8.349230565103833e-06
        rear_left:
          position: [-0.174, 0.174, 0.06]
          spin: ccw
          thrust_coefficient: 8.439859100007098e-06
        front_left:
          position: [0.174, 0.174, 0.06]
          spin: cw
          thrust_coefficient: 8.831898789590697e-06
        rear_right:
          position: [-0.174, -0.174, 0.06]
          spin: cw
          thrust_coefficient: 8.681155637147186e-06
      air:
        rotor_drag: 0.5771188321056832
        inflow: 0.7700084448342759
        flapping: 0.014477936155017138
        lift: 0.008720612582048651
        fuselage_drag: [0.005086375764596434, 0.005065003969922087, 0.016905319362918912]
      linear_drag: 0.02195867403628861
    controller: {rate: 100.0, command_delay: 0.004495115706672777}
    simulator:
      gyro: {rate: 100.0}
      pose: {rate: 50.0}
      esc: {rate: 50.0}
      realistic: true
    flight: {takeoff_height: 0.5}
    reference: {shape: circle, size: 0.4, speed: 0.5, duration: 4.0}
    estimator: {gyro_delay: 0.008190548331568034}
