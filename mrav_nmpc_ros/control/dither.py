"""A small wobble on each rotor, at a pitch of its own, so that the gyro can tell them apart."""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.platform import Platform

_ANGULAR_RAD_S2 = 5.0  # from one rotor
_SHARES = 0.05, 0.3  # of the hover force
_OF_LIMITS = 0.5
_GOLDEN = 0.618


class Dither:
    def __init__(self, platform: Platform) -> None:
        n, spread = len(platform.rotors), np.arange(len(platform.rotors)) * _GOLDEN % 1
        self._rad_s, self._phases_rad = math.tau * (2.0 + 3.5 * spread), 2.4 * np.arange(n) ** 2
        turning = np.linalg.solve(platform.inertia_kg_m2, platform.allocation_matrix()[3:])
        agility = np.linalg.norm(turning, axis=0) * platform.hover_force_n
        sizes_n = np.clip(_ANGULAR_RAD_S2 / (agility + 1e-9), *_SHARES) * platform.hover_force_n
        slowing, speeding = platform.actuators.force_rate_limits(platform.hover_speeds_rad_s)
        self._sizes_n_s = np.minimum(
            sizes_n * self._rad_s, _OF_LIMITS * np.minimum(-slowing, speeding)
        )
        self._servos = len(platform.servos)

    def rates(self, time_s: float) -> Array:
        """To add to the plan's."""
        wobble = self._sizes_n_s * np.cos(self._rad_s * time_s + self._phases_rad)
        return np.append(wobble, np.zeros(self._servos))
