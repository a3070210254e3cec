format_version: 1
description: >-
  A line takes 40 % of the weight during the landing.
vehicle: quadrotor
flight: {takeoff_height: 2.0}
reference: {shape: hover, duration: 12}
simulator: {realistic: true}
events:
  - {at: 0.5, command: land}
  - {at: 1.5, lasting: 1.5, set: {simulator.pull: 0.4}}
