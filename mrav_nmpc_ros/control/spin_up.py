"""The ramp from idle to nearly the weight, before the solver takes over.

On the ground the model is wrong, and a feedback loop would wind up against it.
"""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.air import smallness
from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.model.platform import Platform

_THRUST = 0.75  # of the weight, so that a vehicle that is 20 % light stays down
_SHORTEST_S = 0.9  # gives ESCs time to start, if take-off follows arming at once
_SETTLING_LAGS = 3
_WAVES, _DEPTH = 3, 0.9  # see `estimation.spin_up_delay`; it never slows down


class Ramp:
    def __init__(self, platform: Platform) -> None:
        actuators = platform.actuators
        self._idle_rad_s = actuators.idle_speed_rad_s
        self._top_rad_s = actuators.speed(_THRUST * find_hover(platform).forces_n)
        slowest_rad_s2 = [rotor.actuator.max_acceleration_rad_s2.min() for rotor in platform.rotors]
        self._ramp_s = max(_SHORTEST_S, float(np.max(abs(self._top_rad_s) / slowest_rad_s2)))
        self.duration_s = self._ramp_s + _SETTLING_LAGS * float(actuators.time_constant_s.max())
        self._depth = _DEPTH if smallness(platform) else 0.0

    def speeds_rad_s(self, elapsed_s: float) -> Array:
        share = min(max(elapsed_s / self._ramp_s, 0.0), 1.0)
        share -= self._depth * math.sin(math.tau * _WAVES * share) / (math.tau * _WAVES)
        return self._idle_rad_s + share * (self._top_rad_s - self._idle_rad_s)
