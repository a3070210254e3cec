/**:
  ros__parameters:
    format_version: 1
    platform:
      name: stored
      mass: 1.2
      inertia: [0.016, 0.0, 0.001, 0.0, 0.017, 0.0, 0.001, 0.0, 0.028]
      linear_drag: 0.1
      speed_unit: rpm
      actuator:
        thrust_coefficient: 1.65e-7
        torque_ratio: 0.017
        speed_range: [960, 6600]
        time_constant: 0.03
        limit_speeds: [1800, 5400]
        max_acceleration: [12000, 10800]
        max_deceleration: 7800
      rotor_names: [front, left, rear, right]
      rotors:
        front: {position: [0.23, 0.0, 0.0], spin: cw, time_constant: 0.04}
        left: {position: [0.0, 0.23, 0.0], axis: [0.0, 0.1, 1.0], spin: ccw}
        rear: {position: [-0.23, 0.0, 0.0], spin: cw}
        right: {position: [0.0, -0.23, 0.0], axis: [0.0, -0.1, 1.0], spin: ccw}
    controller: {rate: 100, command_delay: 0.01, weights: {position: [200, 200, 400]}}
    estimator: {position_noise: 0.002}
    flight: {takeoff_height: 1.5, geofence_min: [-5, -5, -1], geofence_max: [5, 5, 4]}
    mocap: {delay: 0.002}
    reference: {shape: circle, size: 1.0, speed: 1.0}
    px4: {motor_numbers: [2, 1, 4, 3], fallback: hold}
    monitor: {world_frame: map}
    simulator: {mass_scale: 1.05, gyro: {rate: 100}}
