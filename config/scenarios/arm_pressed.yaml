format_version: 1
description: >-
  15 % of its weight presses on one arm of an 18 kg octorotor for 0.4 s.
vehicle: vehicles/octorotor.yaml
reference: {shape: hover, duration: 6}
flight: {takeoff_height: 2.0}
simulator: {realistic: true, force_position: [0.75, 0, 0]}
events:
  - {at: 1, lasting: 0.4, set: {simulator.pull: -0.15}}
