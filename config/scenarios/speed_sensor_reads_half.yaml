format_version: 1
description: >-
  One rotor's speed sensor starts to read half. The rotor is sound.
vehicle: x500
reference: {shape: hover, duration: 6}
flight: {takeoff_height: 2.0}
simulator: {realistic: true, esc: {scaled_rotors: front_left}}
events:
  - {at: 1, set: {simulator.esc.scale: 0.5}}
