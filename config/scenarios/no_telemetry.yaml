format_version: 1
description: >-
  No ESC speeds, and motors 2.5 times as slow as configured.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 12}
simulator: {esc: {rate: 0}, motor_lag_scale: 2.5}
