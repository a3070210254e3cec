format_version: 1
description: >-
  Commands act 30 ms late, as configured, and poses arrive 15 ms late.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 12}
controller: {command_delay: 0.03}
simulator: {pose: {delay: 0.015}}
