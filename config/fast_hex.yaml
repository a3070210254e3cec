# The FAST-Hex of Bicego et al.: one servo tilts all six rotors. It has the Tilt-Hex's propellers,
# and is assumed to have its limits. The motor and servo lags are assumptions too.
/**:
  ros__parameters:
    format_version: 1
    platform:
      name: fast_hex
      mass: 2.4
      inertia: [0.042, 0.042, 0.083]
      speed_unit: hz
      actuator:
        thrust_coefficient: 9.9e-4
        torque_ratio: 0.019
        speed_range: [16.0, 102.0]
        time_constant: 0.03
        limit_speeds: [30.0, 40.0, 50.0, 60.0, 70.0, 80.0, 90.0]
        max_acceleration: [200.0, 200.0, 200.0, 160.0, 180.0, 180.0, 180.0]
        max_deceleration: [120.0, 160.0, 200.0, 140.0, 160.0, 160.0, 140.0]
      ring: {count: 6, arm: 0.315, first_spin: ccw, servo: alpha}
      servo_names: [alpha]
      servos:
        alpha: {angle_range_deg: [-35.0, 35.0], max_rate_deg_s: 8.75, time_constant: 0.02}
    controller:
      weights: {energy: 1.0e-4}
