format_version: 1
description: >-
  One rotor, with its propeller, is of the other hand. The take-off is stopped.
vehicle: quadrotor
simulator: {realistic: true, reversed_rotors: 2}
