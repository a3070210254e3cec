format_version: 1
description: >-
  The vehicle is taken over in the air, while the speed sensor of one sound rotor reads half.
vehicle: x500
start: air
reference: {shape: hover, duration: 6}
simulator:
  realistic: true
  start_position: [0, 0, 2]
  esc: {scale: 0.5, scaled_rotors: front_left}
