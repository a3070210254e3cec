format_version: 1
description: >-
  Take off, fly a figure-eight, and land.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 12}
land: true
