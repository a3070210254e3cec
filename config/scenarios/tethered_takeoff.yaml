format_version: 1
description: >-
  The vehicle takes off for a height of 1 m on a tether of 0.6 m, and lands.
vehicle: x500
reference: {shape: hover, duration: 4}
land: true
simulator:
  realistic: true
  tether: {length: 0.6, position: [0, 0, -0.05]}
