# The Tilt-Hex of Bicego et al. without its sixth rotor. As in the paper, the speed range starts
# at zero, so that the controller may switch other rotors off.
/**:
  ros__parameters:
    format_version: 1
    platform:
      name: tilt_hex_failed
      mass: 1.86
      inertia: [0.11, 0.11, 0.19]
      speed_unit: hz
      actuator:
        thrust_coefficient: 9.9e-4
        torque_ratio: 0.019
        speed_range: [0.0, 102.0]
        time_constant: 0.03
        limit_speeds: [30.0, 40.0, 50.0, 60.0, 70.0, 80.0, 90.0]
        max_acceleration: [200.0, 200.0, 200.0, 160.0, 180.0, 180.0, 180.0]
        max_deceleration: [120.0, 160.0, 200.0, 140.0, 160.0, 160.0, 140.0]
      ring: {count: 6, arm: 0.368, alpha_deg: 35.0, beta_deg: -25.0, missing: [6]}
    controller:
      # It has little torque left, so its position comes before its heading.
      weights: {attitude: [0.1, 0.1, 0.2], body_rate: 0.03}
