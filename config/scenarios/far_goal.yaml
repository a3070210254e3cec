format_version: 1
description: >-
  A goal 10 m away.
vehicle: quadrotor
reference: {shape: hover, duration: 10}
events:
  - {at: 0.5, goal: [8, 6, 0]}
