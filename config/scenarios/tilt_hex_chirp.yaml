format_version: 1
description: >-
  The whole chirp on the realistic plant, with the default settings, late motion capture and 5 % extra mass.
vehicle: tilt_hex
reference: {shape: chirp}
simulator:
  realistic: true
  mass_scale: 1.05
  pose: {rate: 100, delay: 0.005}
