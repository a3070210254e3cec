"""Commands that test a rotor in doubt, and the reflex that goes with them."""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.findings import Diagnosis, Suspect
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.model.platform import Platform

_WAITING_LAGS = 2.5
_LEAST_SWING = 0.8  # the low speed over the high one, for a rotor that is near its limit
_KEPT_TURNING = 0.5  # of the idle speed


def probe_speed_rad_s(platform: Platform, suspect: Suspect) -> float:
    """A triangular wave. Any faster, and a sound rotor would fall behind the model."""
    forces_n = np.outer(
        (suspect.first_n, suspect.low_n, suspect.high_n), np.ones(len(platform.rotors))
    )
    first, low, high = np.abs(platform.actuators.speed(forces_n)[:, suspect.rotor]).tolist()
    motor = platform.rotors[suspect.rotor].actuator
    low = min(low, _LEAST_SWING * high)
    rate_rad_s2 = min(motor.max_acceleration_rad_s2.min(), motor.max_deceleration_rad_s2.min())
    rise_s = abs(high - first) / motor.max_acceleration_rad_s2.min()
    if suspect.probed_s < rise_s:
        return math.copysign(
            np.interp(suspect.probed_s, [0, rise_s], [first, high]), suspect.high_n
        )
    sweep_s = (high - low) / rate_rad_s2
    wait_s = max(_WAITING_LAGS * motor.time_constant_s, suspect.dwell_s)
    times_s = np.cumsum([0.0, wait_s, sweep_s, wait_s, sweep_s])
    phase_s = (suspect.probed_s - rise_s) % times_s[-1]
    return math.copysign(np.interp(phase_s, times_s, [high, high, low, low, high]), suspect.high_n)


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
