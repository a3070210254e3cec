format_version: 1
description: misalignment, an arm is drawn down
start: air
duration: 7.923344069512882
events:
- at: 2.0
  lasting: 1.9233440695128818
  set:
    simulator.hand.grips: true
    simulator.hand.offset: [-0.0, -0.0, -0.007019311515229638]
platform:
  name: flat_4
  mass: 0.2909416574749009
  inertia: [0.0008212846488138217, 0.0, 0.0, 0.0, 0.0006948972046407919, 0.0, 0.0, 0.0, 0.0012839910368096692]
  speed_unit: rad_s
  actuator:
    thrust_coefficient: 1.3606877070307093e-06
    torque_ratio: 0.007919660940432942
    speed_range: [161.5413434278934, 1076.9422895192893]
    time_constant: 0.032392043082247614
    limit_speeds: [323.0826868557868, 969.2480605673603]
    max_acceleration: [4131.044434618579, 4385.996621407705]
    max_deceleration: [3676.3669749184587, 3656.8815588395105]
  rotor_names: [r1, r2, r3, r4]
  rotors:
    r1:
      position: [-0.064791983923562, -0.11168061961278629, 0.0]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r2:
      position: [0.11168061961278629, -0.06479198392356202, 0.0]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
    r3:
      position: [0.06479198392356202, 0.11168061961278629, 0.0]
      axis: [0.0, 0.0, 1.0]
      spin: cw
    r4:
      position: [-0.11168061961278627, 0.06479198392356203, 0.0]
      axis: [0.0, 0.0, 1.0]
      spin: ccw
simulator:
  seed: 54935821
  realistic: true
  start_position: [0.0, 0.0, 3.0]
  start_attitude_deg: [0.0, 0.0, 143.83689030533776]
  rotor_misalignment_deg: 0.9965310440935522
  hand:
    position: [-0.11168061961278627, 0.06479198392356203, 0.0]
    wrist: 0.0
flight: {takeoff_height: 1.5}
