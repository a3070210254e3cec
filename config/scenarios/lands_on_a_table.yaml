format_version: 1
description: >-
  The vehicle takes off from the floor, and lands on a table 0.75 m high.
vehicle: x500
reference: {shape: hover, duration: 4}
flight: {takeoff_height: 1.5}
land: true
simulator:
  realistic: true
  table: {position: [1.5, 0, 0.75], size: [1.2, 1.2]}
events:
  - {at: 0.5, goal: [1.5, 0, 0]}
