"""When a logged vehicle was on the ground, or near enough to feel it."""

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.identification.measurements.signals import Mask, Series
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2, Platform

_LEAST_FLYING = 0.2  # of the highest thrust


def find_ground(
    landed: Series | None,
    platform: Platform,
    times_s: Array,
    forces_n: Array,
    samples: Array,
    velocities: Array,
) -> Mask:
    """`samples` are poses; or, where `velocities` has no columns, the IMU's readings."""
    thrust_n = np.abs(forces_n).sum(axis=1)
    # The configured thrust may be well off, so the log's own counts too: what it usually takes to
    # fly, without a brief punch and without the time that the rotors idle.
    usual_n = np.median(thrust_n[thrust_n >= _LEAST_FLYING * np.quantile(thrust_n, 0.99)])
    is_idle = thrust_n < 0.5 * min(platform.weight_n, usual_n)
    if not velocities.size:
        # Only the ground can hold up a vehicle whose rotors are idling.
        on_ground = is_idle & (np.linalg.norm(samples[:, :3], axis=1) > 0.8 * GRAVITY_M_S2)
        if landed:
            on_ground |= landed.latest(times_s)[:, 0] > 0
        return on_ground
    heights_m = samples[:, 2]
    on_ground = is_idle & (np.linalg.norm(velocities, axis=1) < 0.1)
    lowest_m = np.quantile(heights_m, 0.001)
    margin_m = max(0.1, platform.radius_m / 2)
    starts_or_ends_lowest = min(heights_m[[0, -1]]) < lowest_m + 0.05
    flies_higher = lowest_m + 0.05 < np.median(heights_m) - 0.2
    rests_there = (heights_m[on_ground] < lowest_m + margin_m).any()
    if rests_there or (starts_or_ends_lowest and flies_higher):
        on_ground |= heights_m < lowest_m + margin_m  # ground effect reaches this high
    return on_ground
