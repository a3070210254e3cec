format_version: 1
description: >-
  The vehicle takes off from a hand 1.5 m up, which lets go 2 s after it feels the thrust.
vehicle: sun_racer
reference: {shape: hover, duration: 4}
simulator:
  realistic: true
  start_position: [0, 0, 1.5]
  hand: {grips: true, position: [0, 0, -0.04], launch_after: 2.0}
