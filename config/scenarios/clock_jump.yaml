format_version: 1
description: >-
  The clock jumps an hour back.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 12}
events:
  - {at: 4, clock_jump: -3600}
