"""Tries a rotor that seems to be lost, by asking twice the thrust of it.

Stopping a healthy rotor would break the vehicle. A knock or a load stays the same under that
demand, which even helps against it. Only a true loss grows with the demand.
"""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.findings import Suspect
from mrav_nmpc_ros.model.platform import Platform

_DEMAND, _REACHED = 2.0, 0.8
_LEAST = 0.7  # of the hover force: a rotor that had less to carry is tried as if it had this
_LISTENING_S, _OUTLASTING_S, _LONGEST_S = 0.13, 0.5, 0.8
# Shares of the rotor that are missing: by its torque now, and on average; and by its thrust.
_CLEARED, _UNLIKELY, _GONE, _ALL_GONE, _THRUST_GONE = 0.45, 0.68, 0.72, 0.85, 0.35
# However hard the knock before was, a lost rotor never seems this near to whole for this long.
_WHOLE, _WHOLE_FOR_S = 0.2, 0.025


class RotorTrial:
    def __init__(
        self, platform: Platform, rotor: int, time_s: float, forces_n: Array, calm_forces_n: Array
    ) -> None:
        actuators = platform.actuators
        sizes_n = np.maximum(abs(calm_forces_n), _LEAST * platform.hover_force_n)
        top_rad_s = actuators.speed(np.copysign(_DEMAND * sizes_n, forces_n))
        self.rotor, self._start_s = rotor, time_s
        demand_n = float(actuators.force(top_rad_s)[rotor])
        self._forces_n = float(forces_n[rotor]), demand_n
        self._enough_n = _REACHED * abs(demand_n)
        self._reached_s, self._missed_s = math.inf, time_s
        #: From the start, and from when the demand was reached.
        self._sums = np.zeros((2, 3))

    def suspect(self, time_s: float) -> Suspect:
        return Suspect(self.rotor, time_s - self._start_s, *self._forces_n)

    def verdict(
        self, time_s: float, force_n: float, by_torque: float, by_thrust: float
    ) -> bool | None:
        """Whether it has failed; None while that is open. `force_n` is what it should give."""
        if abs(force_n) > self._enough_n or time_s > self._start_s + _LONGEST_S:
            self._reached_s = min(self._reached_s, time_s)
        # Means weighted by the force, since the vehicle is thrown about meanwhile.
        has_reached = time_s >= self._reached_s
        self._sums += abs(force_n) * np.outer([1, has_reached], [1, by_torque, by_thrust])
        (_, torque, thrust), (_, tried, _) = self._sums / (self._sums[:, :1] + 1e-12)
        is_unlikely = by_torque < _CLEARED and max(torque, thrust) < _UNLIKELY
        # A small vehicle soon rolls so fast that errors in its model can hide the torque.
        if (is_unlikely or by_torque < _WHOLE) and by_thrust < _ALL_GONE:
            is_in_doubt = min(tried, thrust) > _GONE or by_thrust > _GONE
            return None if is_in_doubt and time_s < self._missed_s + _WHOLE_FOR_S else False
        self._missed_s = time_s
        if (listened_s := time_s - self._reached_s) < _LISTENING_S:
            return None
        # A gust can hide the thrust that is missing. The torque must then outlast a knock.
        if thrust <= _THRUST_GONE and tried > _ALL_GONE and by_torque > _CLEARED:
            return True if listened_s > _OUTLASTING_S else None
        return bool(tried > _GONE and thrust > _THRUST_GONE)
