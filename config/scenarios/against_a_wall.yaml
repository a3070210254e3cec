format_version: 1
description: >-
  The reference takes the propeller guards 10 cm into a wall, and stays there.
vehicle: sun_racer
reference: {shape: hover, duration: 8}
simulator:
  realistic: true
  wall: {position: [0.45, 0, 0]}
events:
  - {at: 0.5, goal: [0.4, 0, 0]}
