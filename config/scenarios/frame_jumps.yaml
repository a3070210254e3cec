format_version: 1
description: >-
  The odometry's frame jumps by 1 m and turns by 20°, as at a loop closure.
vehicle: x500
reference: {shape: hover, duration: 6}
flight: {takeoff_height: 2.0}
simulator: {realistic: true}
events:
  - {at: 1, set: {simulator.pose: {frame_shift: [0.8, 0.6, 0], frame_turn_deg: 20}}}
