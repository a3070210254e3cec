"""The ramp from idle to nearly the weight, before the solver takes over.

On the ground the model is wrong, and a feedback loop would wind up against it.
"""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.estimator import Estimator
from mrav_nmpc_ros.model.platform import Platform

_THRUST = 0.75  # of the weight, so that a vehicle that is 20 % light stays down
_SHORTEST_S = 0.9  # gives ESCs time to start, if take-off follows arming at once
_SETTLING_LAGS = 3
_REACHED = 0.6  # of the speed asked for
_PATIENCE_S = 2.0


class Spool:
    def __init__(self, platform: Platform, hover_forces_n: Array) -> None:
        self._platform = platform
        actuators = platform.actuators
        self._idle_rad_s = actuators.min_speed_rad_s
        self._top_rad_s = actuators.speed(_THRUST * hover_forces_n)
        slowest_rad_s2 = [rotor.actuator.max_acceleration_rad_s2.min() for rotor in platform.rotors]
        self._ramp_s = max(_SHORTEST_S, float(np.max(self._top_rad_s / slowest_rad_s2)))
        self._duration_s = self._ramp_s + _SETTLING_LAGS * float(actuators.time_constant_s.max())
        self._start_s = math.inf

    def speeds_rad_s(self, now_s: float) -> Array:
        """The ramp starts with the first call."""
        self._start_s = min(self._start_s, now_s)
        to_go = max(0.0, 1 - (now_s - self._start_s) / self._ramp_s)
        on_ramp_rad_s = self._top_rad_s - to_go * (self._top_rad_s - self._idle_rad_s)
        return np.maximum(on_ramp_rad_s, self._idle_rad_s)

    def is_done(self, now_s: float) -> bool:
        return now_s - self._start_s > self._duration_s

    def has_timed_out(self, now_s: float) -> bool:
        return now_s - self._start_s > self._duration_s + _PATIENCE_S

    def slow_rotors(self, now_s: float, estimator: Estimator) -> str:
        """The names of those whose ESCs, if they report at all, say that they have not followed."""
        if now_s - estimator.rotors.stamp_s > 1.0:
            return ""
        floor_rad_s = 0.1 * self._platform.actuators.max_speed_rad_s
        slow = np.array(estimator.readings[: len(floor_rad_s)]) < _REACHED * self._top_rad_s
        slow &= self._top_rad_s > floor_rad_s
        return ", ".join(self._platform.rotors[rotor].name for rotor in np.flatnonzero(slow))
