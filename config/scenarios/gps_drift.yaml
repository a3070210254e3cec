format_version: 1
description: >-
  The position wanders by decimetres, as on GPS.
vehicle: x500
reference: {shape: figure_eight, duration: 10}
flight: {takeoff_height: 3.0}
simulator: {realistic: true, pose: {rate: 50, delay: 0.02, position_noise: 0.01, drift: 0.3}}
