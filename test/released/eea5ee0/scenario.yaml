format_version: 1
description: >-
  The markers are mislabelled for 1 s.
vehicle: quadrotor
reference: {shape: figure_eight, duration: 9}
flight: {takeoff_height: 2.0}
land: true
simulator: {realistic: true}
events:
  - at: 3
    lasting: 1
    set: {simulator.pose.turn_deg: [150, 20, 70], simulator.pose.shift: [0.05, -0.04, 0.03]}
