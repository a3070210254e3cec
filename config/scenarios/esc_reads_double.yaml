format_version: 1
description: >-
  The ESCs report twice the speed. The take-off is stopped.
vehicle: quadrotor
simulator: {realistic: true, esc: {scale: 2}}
