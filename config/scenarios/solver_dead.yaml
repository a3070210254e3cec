format_version: 1
description: >-
  Every solve is late from some time on.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 12}
events:
  - {at: 4, lasting: 100, fault: solver_overrun}
