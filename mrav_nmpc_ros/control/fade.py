"""Lets the thrust down on a vehicle that should be on the ground.

The NMPC would fight the ground, and make the vehicle hop. This only holds the attitude, in case
it is still in the air.
"""

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.control.backup import upright_speeds
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.model.platform import Platform

# Times in s, and shares of the first thrust. The slow one is for a height that is only reckoned:
# a vehicle that is 1 m higher comes down at 1.2 m/s, and one that is 10 m higher is down in time.
_QUICK = [0.0, 0.6], [1.0, 0.0]
_SLOW = [0.0, 3.75, 4.2], [1.0, 0.7, 0.0]
# The legs trip a spinning vehicle, and only its weight keeps it from going over.
_IN_A_SPIN = [0.0, 0.6], [0.0, 0.0]
_LEVELLING_S = 1.5


class Fade:
    def __init__(self, platform: Platform, estimate: Estimate, is_slow: bool) -> None:
        self._platform, self._start_s = platform, estimate.time_s
        self._times_s, self._shares = (
            _SLOW if is_slow else _IN_A_SPIN if estimate.hover.spins else _QUICK
        )
        self.end_s = self._start_s + self._times_s[-1]
        thrust_n = platform.thrust_body_n(
            estimate.speeds_rad_s, estimate.gains, estimate.angles_rad
        )
        size_n = max(float(np.linalg.norm(thrust_n)), 1e-9)
        self._lean = quat2mat(estimate.quaternion) @ thrust_n / size_n  # as into a wind
        self._thrust_n = min(size_n, estimate.hover_thrust_n(platform.weight_n))

    def speeds_rad_s(self, estimate: Estimate) -> Array:
        elapsed_s = estimate.time_s - self._start_s
        share = float(np.interp(elapsed_s, self._times_s, self._shares))
        if estimate.hover.spins:  # the spin holds the attitude, and the rotors could not
            load = share * self._thrust_n / self._platform.weight_n
            return self._platform.actuators.speed(load * estimate.hover.forces_n)
        up = self._lean * max(1 - elapsed_s / _LEVELLING_S, 0.0) + [0.0, 0.0, 1e-3 + elapsed_s]
        return upright_speeds(self._platform, estimate, up, share * self._thrust_n, share**2)
