format_version: 1
description: >-
  A gust blows the vehicle out of a tight geofence.
vehicle: quadrotor
reference: {shape: hover, duration: 8}
flight: {geofence_min: [-0.1, -0.1, -1], geofence_max: [0.1, 0.1, 3]}
events:
  - {at: 1, lasting: 0.5, set: {simulator.force: [6, 0, 0]}}
