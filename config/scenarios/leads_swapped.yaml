format_version: 1
description: >-
  Two ESC leads are swapped. The take-off is stopped.
vehicle: quadrotor
simulator: {realistic: true, swapped_leads: [1, 2]}
