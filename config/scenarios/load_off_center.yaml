format_version: 1
description: >-
  A load of 30 % of its weight is hung on an 18 kg octorotor, half way along one arm.
vehicle: vehicles/octorotor.yaml
reference: {shape: hover, duration: 6}
flight: {takeoff_height: 2.0}
simulator:
  realistic: true
  load: {mass: 5.4, position: [0.375, 0, -0.1], attached: false}
events:
  - {at: 1, set: {simulator.load.attached: true}}
