format_version: 1
description: >-
  The reference has been running for 3 s when it is engaged.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 14}
engage_at: 3
