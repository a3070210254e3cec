format_version: 1
description: >-
  Commands act 55 ms late, and the controller was told 5 ms.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 9}
simulator: {realistic: true, command_delay: 0.055}
