format_version: 1
description: >-
  A tool writes two loops on a wall with 4 N. The wall is 2 cm further off than planned.
vehicle: tilt_hex
land: true
platform: {tool: {position: [0.55, 0, 0]}}
reference: {file: writes_on_a_wall.csv}
simulator:
  realistic: true
  wall: {position: [0.77, 0, 0], stiffness: 3000, friction: 0.3}
