format_version: 1
description: >-
  The stream of references stops at speed.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 12}
events:
  - {at: 4, fault: reference_stops}
