"""The first moment in the air, while the vehicle has yet to show that it is set up right.

Each rotor wobbles at a pitch of its own, so that the gyro can tell them apart. The NMPC is gentle
and its authority small, so that a wrong set-up upsets the vehicle only slowly.
"""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.model.platform import Platform

_AGILE_RAD_S2 = 30.0
_WOBBLE_RAD_S = 0.12  # from one rotor
_WOBBLE_SHARES = 0.01, 0.3  # of the hover force
_OF_LIMITS = 0.5
_GROWS_FROM_S = 0.6  # a check that lasts needs more to go on; in a second, the wobble doubles
_GOLDEN = 0.618
_FIRST_LOAD, _LOAD_PER_S = 0.85, 1.0
_TIPPING_RAD_S, _EASED_PER_RAD_S = 0.4, 0.8
_AUTHORITY = 0.45  # of the mean force in hover, either way from a rotor's share
_MEMORY_S = 0.25
_UNDO_S, _UNDO_LOAD = 0.08, 0.4


def _agility(platform: Platform) -> Array:
    """The angular acceleration from each rotor's hover force."""
    turning = np.linalg.solve(platform.inertia_kg_m2, platform.allocation_matrix()[3:])
    return np.linalg.norm(turning, axis=0) * platform.hover_force_n + 1e-9


def gentle_weights(platform: Platform) -> dict[str, ArrayLike]:
    """The more agile a vehicle is, the sooner a delay or a wrong inertia would make it ring."""
    agile = max(float(_agility(platform).mean()) / _AGILE_RAD_S2, 1.0)
    return {
        "position": (6.0, 6.0, 300.0 * agile**1.4),
        "velocity": (3.0, 3.0, 10.0 * agile**1.4),
        "attitude": (20.0, 20.0, 0.5),
        "body_rate": (0.2, 0.2, 0.02),
        "force": 1.0,  # or tilted rotors would plan to push sideways, beyond their authority
        "force_rate": 0.01 * agile**1.4,
    }


class Trial:
    def __init__(self, platform: Platform) -> None:
        self._platform, self._actuators = platform, platform.actuators
        self._hover_n = find_hover(platform).forces_n
        self._ways = np.where(self._hover_n < 0, -1.0, 1.0)
        n, spread = len(platform.rotors), np.arange(len(platform.rotors)) * _GOLDEN % 1
        self._rad_s, self._phases_rad = math.tau * (2.0 + 3.5 * spread), 2.4 * np.arange(n) ** 2
        sizes_n = (
            np.clip(_WOBBLE_RAD_S * self._rad_s / _agility(platform), *_WOBBLE_SHARES)
            * platform.hover_force_n
        )
        slowing, speeding = platform.actuators.force_rate_limits(platform.hover_speeds_rad_s)
        most_n_s = _OF_LIMITS * np.minimum(-slowing, speeding)
        self._wobble_n_s = np.minimum(sizes_n * self._rad_s, most_n_s)
        #: For how long to send `undoing`.
        self.undo_s = max(_UNDO_S, 2 * float(platform.actuators.time_constant_s.max()))
        self.restart(0.0)

    def restart(self, time_s: float) -> None:
        self._start_s = self._then_s = time_s
        self._impulse_n_s = np.zeros_like(self._hover_n)

    def wobble(self, time_s: float) -> Array:
        """Rates to add to the plan's."""
        growth = 1 + min(max(time_s - self._start_s - _GROWS_FROM_S, 0.0), 1.0)
        rates = growth * self._wobble_n_s * np.cos(self._rad_s * time_s + self._phases_rad)
        return np.append(rates, np.zeros(len(self._platform.servos)))

    def restrained(self, speeds_rad_s: Array, time_s: float, tipping_rad_s: float) -> Array:
        forces_n = self._actuators.force(speeds_rad_s)
        most_n = _AUTHORITY * float(np.abs(self._hover_n).mean())
        load = float(self._ways @ forces_n / (self._ways @ self._hover_n))
        uneven_n = forces_n - load * self._hover_n
        uneven_n *= most_n / max(np.abs(uneven_n).max(), most_n)
        step_s, self._then_s = time_s - self._then_s, time_s
        self._impulse_n_s += step_s * (uneven_n - self._impulse_n_s / _MEMORY_S)
        # One that tips as it comes off its legs is given back to them.
        most_load = _FIRST_LOAD + _LOAD_PER_S * (time_s - self._start_s)
        most_load -= _EASED_PER_RAD_S * max(tipping_rad_s - _TIPPING_RAD_S, 0.0)
        load = min(load, max(most_load, _UNDO_LOAD))
        return self._actuators.speed(load * self._hover_n + uneven_n)

    def undoing(self) -> Array:
        """Speeds that take back the turn which the last commands gave, however they are wired."""
        uneven_n = -self._impulse_n_s / self.undo_s
        short_n = float(np.max(-uneven_n * ~self._actuators.is_reversible))
        load_n = np.minimum(short_n, _UNDO_LOAD * self._platform.hover_force_n)
        return self._actuators.speed(uneven_n + load_n)
