format_version: 1
description: >-
  The motors are twice as slow as configured.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 12}
simulator: {motor_lag_scale: 2}
