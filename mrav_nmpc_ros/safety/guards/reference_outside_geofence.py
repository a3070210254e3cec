"""The reference leaves the geofence within the horizon, or within the braking distance."""

import math

import numpy as np

from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference.limits import steady_acceleration_m_s2
from mrav_nmpc_ros.reference.reach import braking_m_s2
from mrav_nmpc_ros.safety.guard import Guard, Situation

_REACTION_S = 0.3  # to tilt the other way
_BRAKING_TIMES = np.linspace(0, 2, 40)


class ReferenceOutsideGeofence(Guard):
    @staticmethod
    def is_needed(config: Config) -> bool:
        return config["flight.geofence_min"] is not None

    def check(self, seen: Situation) -> str:
        leaves = seen.outside_geofence(seen.horizon.rows[:, :3]) or _must_brake(seen)
        return "the reference leaves the geofence" if leaves else ""


def _must_brake(seen: Situation) -> bool:
    """Whether it can only just stop inside, and the reference will not turn away by itself."""
    estimate, task = seen.estimate, seen.state.task
    hardest_m_s2 = braking_m_s2(seen.config.platform, estimate.velocity_m_s, seen.horizon.rows)
    deceleration_m_s2 = max(min(hardest_m_s2, steady_acceleration_m_s2(seen.config)), 0.5)
    braking_s = math.hypot(*estimate.velocity_m_s) / deceleration_m_s2
    stop_m = estimate.position_m + estimate.velocity_m_s * (_REACTION_S + braking_s / 2)
    if not seen.outside_geofence(stop_m):
        return False
    times_s = seen.now_s - task.zero_s + (_REACTION_S + braking_s) * _BRAKING_TIMES
    return seen.outside_geofence(task.trajectory.sample_rows(times_s)[:, :3])
