description: >-
  Every rotor spins the other way, with the take-off check switched off. It thrashes, and is landed.
vehicle: quadrotor
flight: {check_takeoff: false}
simulator: {realistic: true, reversed_rotors: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]}
