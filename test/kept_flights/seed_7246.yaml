format_version: 1
description: serial telemetry, an arm is drawn down
start: air
duration: 7.187083477161367
events:
- at: 2.0
  lasting: 1.187083477161367
  set:
    simulator.hand.grips: true
    simulator.hand.offset: [-0.0, -0.0, -0.0035837125935760626]
platform:
  name: coaxial_8
  mass: 0.05235435266930173
  inertia: [4.042647431120596e-05, -0.0, 0.0, -0.0, 4.845295609239873e-05, 0.0, 0.0, 0.0, 7.379699970189846e-05]
  speed_unit: rad_s
  actuator:
    thrust_coefficient: 2.8863266877009325e-08
    torque_ratio: 0.0030850048447643563
    speed_range: [384.2969325343324, 2561.979550228883]
    time_constant: 0.018585571643196352
    limit_speeds: [768.5938650686649, 2305.7815952059946]
    max_acceleration: [7290.58284627579, 6310.452929564971]
    max_deceleration: [4757.7297780645995, 4875.171190140956]
  rotor_names: [r1, r2, r3, r4, r5, r6, r7, r8]
  rotors:
    r1:
      position: [0.04639482931918369, -0.015547503239269145, -0.0048930614593843715]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r2:
      position: [0.04639482931918369, -0.015547503239269145, 0.0048930614593843715]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
    r3:
      position: [0.015547503239269147, 0.04639482931918369, -0.0048930614593843715]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r4:
      position: [0.015547503239269147, 0.04639482931918369, 0.0048930614593843715]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
    r5:
      position: [-0.04639482931918369, 0.01554750323926915, -0.0048930614593843715]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r6:
      position: [-0.04639482931918369, 0.01554750323926915, 0.0048930614593843715]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
    r7:
      position: [-0.015547503239269154, -0.04639482931918369, -0.0048930614593843715]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r8:
      position: [-0.015547503239269154, -0.04639482931918369, 0.0048930614593843715]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
simulator:
  seed: 644713161
  realistic: true
  start_position: [0.0, 0.0, 3.0]
  start_attitude_deg: [-0.0, -0.0, -153.49351113937448]
  esc: {rate: 10.0, one_at_a_time: true}
  hand:
    position: [-0.04639482931918369, 0.01554750323926915, 0.0048930614593843715]
    wrist: 0.0
flight: {takeoff_height: 1.5}
