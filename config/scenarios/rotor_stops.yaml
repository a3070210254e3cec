format_version: 1
description: >-
  A rotor of the Tilt-Hex stops unannounced.
vehicle: tilt_hex
reference: {shape: figure_eight, duration: 12}
flight: {takeoff_height: 1.5}
land: true
events:
  - {at: 4, set: {simulator.stopped_rotors: [r6]}}
