format_version: 1
description: >-
  The measured heading slips by 15° for 0.5 s, while the position stays good.
vehicle: vehicles/crazyflie.yaml
reference: {shape: hover, duration: 5}
simulator: {realistic: true}
events:
  - {at: 1, lasting: 0.5, set: {simulator.pose.turn_deg: [0, 0, 15]}}
