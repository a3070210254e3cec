format_version: 1
description: >-
  A load of 20 % of the weight is announced, carried for 2 m on a cable of 1 m, and dropped.
vehicle: x500
reference: {shape: hover, duration: 10}
flight: {takeoff_height: 2.0}
simulator:
  realistic: true
  load: {mass: 0.4, cable: 1.0, attached: false}
events:
  - {at: 1, set: {simulator.load.attached: true}, payload: [0.4, 1.0, 0, 0, 0]}
  - {at: 2, goal: [2, 0, 0]}
  - {at: 8, set: {simulator.load.attached: false}, payload: [0, 0, 0, 0, 0]}
