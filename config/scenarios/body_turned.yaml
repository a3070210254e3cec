format_version: 1
description: >-
  The rigid body is defined 90° off the nose. The take-off is stopped.
vehicle: quadrotor
simulator: {realistic: true, pose: {turn_deg: [0, 0, 90]}}
