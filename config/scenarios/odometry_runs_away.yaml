format_version: 1
description: >-
  The measured position runs away at 2 m/s².
vehicle: x500
reference: {shape: hover, duration: 6}
flight: {takeoff_height: 2.0}
simulator: {realistic: true}
events:
  - {at: 1, set: {simulator.pose.runaway: [2, 0, 0]}}
