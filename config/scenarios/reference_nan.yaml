format_version: 1
description: >-
  The reference turns to NaN at speed.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 12}
events:
  - {at: 4, fault: reference_nan}
