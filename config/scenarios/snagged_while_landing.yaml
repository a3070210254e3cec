format_version: 1
description: >-
  The vehicle is caught for 1 s during its landing, about 1 m up.
vehicle: x500
reference: {shape: hover, duration: 10}
flight: {takeoff_height: 1.5}
simulator: {realistic: true, hand: {stiffness: 2000}}
events:
  - {at: 0.5, command: land}
  - {at: 1.7, lasting: 1, set: {simulator.hand.grips: true}}
