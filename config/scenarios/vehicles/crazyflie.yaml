# The 45 g Crazyflie of idsia-robotics/nanodrone-sysid-benchmark: its mass, inertia and geometry.
# The thrust coefficient is a first guess, a fifth too low. The rest of the actuator is assumed.
/**:
  ros__parameters:
    platform:
      name: crazyflie
      mass: 0.045
      inertia: [2.4e-5, 2.4e-5, 3.2e-5]
      speed_unit: rad_s
      actuator:
        thrust_coefficient: 3.0e-8
        torque_ratio: 0.006
        speed_range: [200.0, 2800.0]
        time_constant: 0.05
        max_acceleration: [15000.0]
        max_deceleration: [15000.0]
      rotor_names: [fr, rr, rl, fl]
      rotors:
        fr: {position: [0.0353, -0.0353, 0.0], spin: ccw}
        rr: {position: [-0.0353, -0.0353, 0.0], spin: cw}
        rl: {position: [-0.0353, 0.0353, 0.0], spin: ccw}
        fl: {position: [0.0353, 0.0353, 0.0], spin: cw}
