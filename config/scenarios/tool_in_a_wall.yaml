format_version: 1
description: >-
  The reference puts the tip of a rigid tool 20 mm inside a wall, for 8 s.
vehicle: tilt_hex
reference: {shape: hover, duration: 10}
simulator:
  realistic: true
  tool: {position: [0.7, 0, 0]}
  wall: {position: [0.8, 0, 0]}
events:
  - {at: 0.5, goal: [0.12, 0, 0]}
