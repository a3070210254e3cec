format_version: 1
description: >-
  A load of 20 % of the weight is lifted on a cable of 0.6 m, carried for 2 m, and dropped.
vehicle: x500
reference: {shape: hover, duration: 9}
flight: {takeoff_height: 1.5}
simulator:
  realistic: true
  load: {mass: 0.4, position: [0, 0, -0.05], cable: 0.6}
events:
  - {at: 1, goal: [2, 0, 0]}
  - {at: 6, set: {simulator.load.attached: false}}
