# A heavy-lift octorotor with 21 inch propellers. Its figures are typical, and not measured.
/**:
  ros__parameters:
    format_version: 1
    platform:
      name: octorotor
      mass: 18.0
      inertia: [1.6, 1.6, 2.9]
      speed_unit: rad_s
      actuator:
        thrust_coefficient: 2.5e-4
        torque_ratio: 0.03
        speed_range: [60.0, 460.0]
        time_constant: 0.07
        max_acceleration: 700.0
        max_deceleration: 500.0
      ring: {count: 8, arm: 0.75}
