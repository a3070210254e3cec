format_version: 1
description: >-
  Released upside down with 15 m of room.
vehicle: quadrotor
start: air
reference: {shape: hover, duration: 12}
simulator: {start_position: [0, 0, 15], start_attitude_deg: [180, 0, 0]}
