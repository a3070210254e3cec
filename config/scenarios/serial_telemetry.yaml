format_version: 1
description: >-
  ESC speeds come at 10 Hz, one rotor at a time.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 12}
simulator: {esc: {rate: 10, one_at_a_time: true}}
