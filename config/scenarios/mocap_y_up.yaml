format_version: 1
description: >-
  Motion capture is Y-up, and that is not declared. The take-off is stopped.
vehicle: quadrotor
simulator: {realistic: true, pose: {axes: y_up}}
