format_version: 1
description: stock PX4, launched by hand
duration: 4.0
platform:
  name: flat_8
  mass: 0.08472963080040945
  inertia: [0.00014136382484033195, 0.0, 0.0, 0.0, 0.00012151498467461352, 0.0, 0.0, 0.0, 0.00023133009526081873]
  speed_unit: rad_s
  actuator:
    thrust_coefficient: 6.23558949538008e-08
    torque_ratio: 0.004239105886375381
    speed_range: [339.8956026587997, 2265.970684391998]
    time_constant: 0.023685795197808217
    limit_speeds: [679.7912053175994, 2039.3736159527982]
    max_acceleration: [5240.3208626401765, 5929.465449434135]
    max_deceleration: [4211.090500172259, 4225.319862090463]
  rotor_names: [r1, r2, r3, r4, r5, r6, r7, r8]
  rotors:
    r1:
      position: [-0.07016255015227812, 0.019301628698537018, 0.0]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r2:
      position: [-0.06326072753869749, -0.03596410245733669, 0.0]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
    r3:
      position: [-0.019301628698537056, -0.07016255015227811, 0.0]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r4:
      position: [0.03596410245733671, -0.06326072753869748, 0.0]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
    r5:
      position: [0.0701625501522781, -0.01930162869853706, 0.0]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r6:
      position: [0.06326072753869748, 0.0359641024573367, 0.0]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
    r7:
      position: [0.019301628698537063, 0.0701625501522781, 0.0]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r8:
      position: [-0.0359641024573367, 0.06326072753869748, 0.0]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
simulator:
  seed: 116368407
  realistic: true
  start_position: [0.0, 0.0, 1.5]
  start_attitude_deg: [-4.102973331319168, -2.144606617120078, 2.058623294089358]
  esc: {rate: 0.0}
  gyro: {rate: 100.0}
  hand:
    grips: true
    launch_after: 1.221195964484173
    position: [-0.0, -0.0, -0.014553812303705352]
    speed: 0.03
    offset: [0.016341093241093965, -0.04775834370582102, -0.045400299447012765]
flight: {takeoff_height: 1.5}
events: []
