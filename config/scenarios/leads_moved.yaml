format_version: 1
description: >-
  Every ESC lead is moved round by one. The take-off is stopped.
vehicle: quadrotor
simulator: {realistic: true, leads_moved_by: 1}
