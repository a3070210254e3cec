format_version: 1
description: stock PX4, stalling link, motor lag, a rotor loses its propeller
land: true
events:
- at: 5.429367068903028
  set:
    simulator.damaged_rotors: [r4]
platform:
  name: coaxial_6
  mass: 0.10040536609912627
  inertia: [0.00012240094101999052, -0.0, 0.0, -0.0, 0.00011681860270192715, 0.0, 0.0, 0.0, 0.000184665996527328]
  speed_unit: rad_s
  actuator:
    thrust_coefficient: 1.296385220855252e-07
    torque_ratio: 0.0037408661715921084
    speed_range: [304.8553069946514, 2032.3687132976763]
    time_constant: 0.0249767627395762
    limit_speeds: [609.7106139893028, 1829.1318419679087]
    max_acceleration: [3981.2225167628962, 4304.669332722267]
    max_deceleration: [3794.834848730769, 3131.7315894518742]
  rotor_names: [r1, r2, r3, r4, r5, r6]
  rotors:
    r1:
      position: [0.027728934838447992, -0.06365120757784082, -0.006942888486352258]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r2:
      position: [0.027728934838447992, -0.06365120757784082, 0.006942888486352258]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
    r3:
      position: [0.04125909532474276, 0.05583956577889969, -0.006942888486352258]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r4:
      position: [0.04125909532474276, 0.05583956577889969, 0.006942888486352258]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
    r5:
      position: [-0.06898803016319072, 0.00781164179894107, -0.006942888486352258]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r6:
      position: [-0.06898803016319072, 0.00781164179894107, 0.006942888486352258]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
simulator:
  seed: 20174
  realistic: true
  start_attitude_deg: [0.0, 0.0, 9.382598722489973]
  esc: {rate: 0.0}
  gyro: {rate: 100.0}
  pose: {stamp_on_arrival: true, stall: 0.07870998525577685, stall_period: 1.0}
  motor_lag_scale: 1.0175575426941421
reference: {shape: figure_eight, duration: 9.0}
flight: {takeoff_height: 3.0}
