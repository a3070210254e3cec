# The racing quadrotor of FSC-Lab's TOGT-Planner: its mass, inertia, arms, torque ratio and
# 0 to 6.879 N a rotor. The thrust coefficient, the 15 ms lag and the limits are assumptions.
/**:
  ros__parameters:
    platform:
      name: racer
      mass: 0.85
      inertia: [0.001, 0.001, 0.0017]
      speed_unit: rad_s
      actuator:
        thrust_coefficient: 1.71975e-6
        torque_ratio: 0.05
        speed_range: [0.0, 2000.0]
        time_constant: 0.015
        max_acceleration: [50000.0]
        max_deceleration: [50000.0]
      ring: {count: 4, arm: 0.15, heading_deg: 45.0}
