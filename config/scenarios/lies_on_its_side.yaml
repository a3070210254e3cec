description: >-
  Two ESC leads are swapped, with the take-off check switched off. It flips, and is stopped.
vehicle: quadrotor
flight: {check_takeoff: false}
simulator: {realistic: true, swapped_leads: [1, 2]}
