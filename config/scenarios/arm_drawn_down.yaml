format_version: 1
description: >-
  A hand pinches one arm of an 18 kg octorotor, and draws it down by 10 cm for 2 s.
vehicle: vehicles/octorotor.yaml
reference: {shape: hover, duration: 7}
flight: {takeoff_height: 2.0}
simulator:
  realistic: true
  hand: {position: [0.75, 0, 0], wrist: 0}
events:
  - {at: 1, lasting: 2, set: {simulator.hand: {grips: true, offset: [0, 0, -0.1]}}}
