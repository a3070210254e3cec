format_version: 1
description: >-
  Take off after 30 s at idle, 20 % heavy, away from the origin and turned; then land.
vehicle: quadrotor
idle: 30
duration: 2
land: true
simulator: {mass_scale: 1.2, start_position: [12, -7, 0], start_attitude_deg: [0, 0, 170]}
