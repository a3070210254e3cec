format_version: 1
description: >-
  A hand grips the vehicle in a hover, moves it by 15 cm, and lets go after 2 s.
vehicle: x500
reference: {shape: hover, duration: 7}
flight: {takeoff_height: 1.5}
simulator: {realistic: true}
events:
  - {at: 1, lasting: 2, set: {simulator.hand: {grips: true, offset: [0.15, 0, 0]}}}
