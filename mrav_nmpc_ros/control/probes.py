"""Commands that test a rotor in doubt, and the reflex that goes with them."""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.findings import Diagnosis, Suspect
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.model.platform import Platform

_KEPT_TURNING = 0.5  # of the idle speed


def probe_speed_rad_s(platform: Platform, suspect: Suspect) -> float:
    """A ramp to the suspect's demand. Any faster, and a sound rotor would fall behind the model."""
    forces_n = np.outer([suspect.first_n, suspect.demand_n], np.ones(len(platform.rotors)))
    first_rad_s, last_rad_s = platform.actuators.speed(forces_n)[:, suspect.rotor]
    rise_rad_s2 = platform.rotors[suspect.rotor].actuator.max_acceleration_rad_s2.min()
    size_rad_s = abs(first_rad_s) + rise_rad_s2 * suspect.probed_s
    return math.copysign(min(size_rad_s, abs(last_rad_s)), last_rad_s)


def brake_idlers(
    platform: Platform, estimate: Estimate, diagnosis: Diagnosis, speeds_rad_s: Array
) -> None:
    """While the vehicle rolls towards a rotor in doubt, takes the thrust opposite it away.

    An ESC brakes harder for a zero than for idle, which halves the thrust that is given meanwhile.
    But the rotor may yet be cleared, so the motor must not come to a stop.
    """
    levers_m = platform.allocation_matrix(estimate.angles_rad)[3:5]
    for rotor in diagnosis.idlers:
        idle_rad_s = platform.actuators.idle_speed_rad_s[rotor]
        if not diagnosis.suspect:  # a mere knock is no reason to try the ESC with a zero
            speeds_rad_s[rotor] = idle_rad_s
        elif estimate.body_rate_rad_s[:2] @ levers_m[:, rotor] > 0:
            is_slow = estimate.speeds_rad_s[rotor] < _KEPT_TURNING * idle_rad_s
            speeds_rad_s[rotor] = idle_rad_s * is_slow
