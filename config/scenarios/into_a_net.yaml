format_version: 1
description: >-
  The reference takes the propeller guards 0.5 m into a net, and back.
vehicle: x500
reference: {shape: hover, duration: 8}
flight: {takeoff_height: 1.5}
simulator:
  realistic: true
  net: {position: [0.8, 0, 0]}
events:
  - {at: 0.5, goal: [1, 0, 0]}
  - {at: 4.5, goal: [0, 0, 0]}
