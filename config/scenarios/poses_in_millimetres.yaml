format_version: 1
description: >-
  The poses are in millimetres. The take-off is stopped.
vehicle: quadrotor
simulator: {realistic: true, pose: {scale: 1000}}
