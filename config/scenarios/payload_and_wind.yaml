format_version: 1
description: >-
  Hover 20 % heavy in a steady wind.
vehicle: quadrotor
reference: {shape: hover, duration: 8}
simulator: {mass_scale: 1.2}
events:
  - {at: 0, set: {simulator.force: [1.2, 0.9, 0]}}
