format_version: 1
description: >-
  The whole chirp with the default settings, late motion capture and 5 % extra mass.
vehicle: quadrotor
reference: {shape: chirp}
simulator:
  mass_scale: 1.05
  pose: {rate: 100, delay: 0.005}
