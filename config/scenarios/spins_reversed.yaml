format_version: 1
description: >-
  Every rotor spins the other way. The take-off is stopped.
vehicle: quadrotor
simulator: {realistic: true, reversed_rotors: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]}
