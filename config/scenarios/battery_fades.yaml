format_version: 1
description: >-
  Over 20 s, the battery fades until the motors can no longer carry the vehicle.
vehicle: x500
reference: {shape: hover, duration: 25}
flight: {takeoff_height: 1.5}
simulator: {realistic: true}
events:
  - {at: 1, ramp: 20, set: {simulator.battery: 0.72}}
