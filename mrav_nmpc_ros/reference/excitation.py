"""A chirp on all six axes, to identify the allocation matrix from."""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.envelope import thrust_range_n
from mrav_nmpc_ros.model.platform import Platform
from mrav_nmpc_ros.model.rotations import from_yaw, multiply

# For x, y, z, roll, pitch and yaw. No two axes sweep alike, so least squares can tell them apart.
_START_HZ = np.array([0.15, 0.75, 0.30, 0.40, 1.10, 0.20])
_END_HZ = np.array([0.85, 0.20, 1.20, 1.00, 0.50, 0.65])
_LARGEST_RAD = np.array([0.2, 0.2, 0.5])
_SIDEWAYS_M_S2 = 1.5
_FADE_S = 2.0
# Of the thrust that is to spare in hover.
_UPWARD_SHARE = 0.25
_TURNING_SHARE = 0.2


def excitation(
    platform: Platform, times_s: Array, reach_m: float, heading_rad: float
) -> tuple[Array, Array]:
    """Offsets within `reach_m` on each axis, and attitudes. It starts and ends at rest.

    Each amplitude falls with the frequency, to ask for a fixed share of what the rotors can give.
    """
    progress = (times_s / times_s[-1])[:, None]
    rates_rad_s = math.tau * (_START_HZ + (_END_HZ - _START_HZ) * progress)
    phases_rad = times_s[:, None] * (math.tau * _START_HZ + rates_rad_s) / 2

    least_n, most_n = thrust_range_n(platform)
    spare_n = min(most_n - platform.weight_n, platform.weight_n - least_n)
    upward_m_s2 = _UPWARD_SHARE * spare_n / platform.mass_kg
    sideways_m_s2 = min(_SIDEWAYS_M_S2, upward_m_s2)
    torques_nm = np.abs(platform.allocation_matrix()[3:]).mean(axis=1) * _TURNING_SHARE * spare_n
    turning_rad_s2 = torques_nm / np.diag(platform.inertia_kg_m2)
    budgets = np.r_[sideways_m_s2, sideways_m_s2, upward_m_s2, turning_rad_s2]
    largest = np.r_[np.full(3, reach_m), _LARGEST_RAD]
    amplitudes = largest / np.hypot(1, largest * rates_rad_s**2 / np.maximum(budgets, 1e-9))

    edge = np.clip(np.minimum(times_s, times_s[-1] - times_s) / _FADE_S, 0, 1)[:, None]
    # The quintic fades it in and out without a step in the acceleration.
    motion = amplitudes * np.sin(phases_rad) * edge**3 * (10 - 15 * edge + 6 * edge**2)
    tilts = np.column_stack([np.ones(len(times_s)), motion[:, 3:5] / 2, 0 * times_s])
    return motion[:, :3], multiply(from_yaw(heading_rad + motion[:, 5]), tilts)
