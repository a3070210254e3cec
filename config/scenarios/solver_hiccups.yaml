format_version: 1
description: >-
  The plan turns to NaN once, and later three solves in a row are late.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 12}
events:
  - {at: 4, fault: solver_nan}
  - {at: 7, lasting: 0.01, fault: solver_overrun}
