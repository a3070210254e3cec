format_version: 1
description: Every key of a scenario.
vehicle: vehicle.yaml
seed: 7
start: ground
idle: 0.5
engage_at: 0.2
duration: 7
land: true
reference: {duration: 5}
events:
  - {at: 0.5, ramp: 0.5, lasting: 0.5, set: {simulator.force: [0.5, 0, 0]}}
  - {at: 1.0, fault: solver_nan}
  - {at: 2.0, command: hold}
  - {at: 2.5, clock_jump: -3}
  - {at: 3.0, goal: [0.5, -0.5, 0.2]}
