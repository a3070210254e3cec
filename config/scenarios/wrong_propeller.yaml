format_version: 1
description: >-
  One propeller is of the wrong hand, and pushes down. The take-off is stopped.
vehicle: quadrotor
simulator: {realistic: true, wrong_propellers: 2}
