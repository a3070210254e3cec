"""The weights and bounds for a vehicle that has lost a rotor."""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.model.hover import Hover
from mrav_nmpc_ros.model.platform import Platform
from mrav_nmpc_ros.parameters.config import Config

_STEADY_RAD, _STEADY_RAD_S, _STEADYING_S, _STAGES = math.radians(40), 13.0, 3.0, 10

#: A spin's horizon ends before the vehicle is level again. So its last node counts this many times,
#: for what comes after.
LAST_NODE_IN_A_SPIN = 7.0

# In a slower spin, a lean takes long to take back. Once it sinks, it gives up its place.
_QUICK_SPIN_RAD_S, _LEAST_ACROSS, _SINKING_M_S = 12.0, 0.2, 0.3

_LEAST_FORCE = 0.02  # of the highest

# The others can hardly brake a roll, so at first turning counts for more than position. Once the
# vehicle is steady, it is the other way round. The heading is given up; in a spin, its rate too.
_RECOVERING: dict[str, ArrayLike] = {
    "position": (3.0, 3.0, 30.0),
    "velocity": (2.0, 2.0, 10.0),
    "attitude": (5.0, 5.0, 0.0),
    "body_rate": (2.0, 2.0, 1.0),
}
_RECOVERING_IN_A_SPIN: dict[str, ArrayLike] = {
    "position": (11.0, 11.0, 38.0),
    "velocity": (3.0, 3.0, 9.0),
    "acceleration": (0.07, 0.07, 0.07),
    "attitude": (46.0, 46.0, 0.0),
    "body_rate": (0.4, 0.4, 0.0),
    "force_rate": 0.005,
}
_STEADY_IN_A_SPIN: dict[str, ArrayLike] = {
    "position": (250.0, 250.0, 135.0),
    "velocity": (3.5, 3.5, 52.0),
    "acceleration": (0.015, 0.015, 0.015),
    "attitude": (4.7, 4.7, 0.0),
    "body_rate": (0.09, 0.09, 0.0),
    "angular_acceleration": (0.0, 0.0, 0.0),
    "force": 0.08,
    "force_rate": 0.006,
    "energy": 0.0,
}


def force_range_n(platform: Platform, hover: Hover) -> Array:
    """Two rows. With a rotor lost, no other is reversed: its pause would be one loss more."""
    actuators = platform.actuators
    lowest_n, highest_n = actuators.min_force_n, actuators.max_force_n
    if not hover.stopped:
        return np.array([lowest_n, highest_n])
    keeps_way = actuators.is_reversible.copy()
    keeps_way[list(hover.stopped)] = False
    least_n = _LEAST_FORCE * highest_n
    return np.array(
        [
            np.where(keeps_way & (hover.ways > 0), least_n, lowest_n),
            np.where(keeps_way & (hover.ways < 0), -least_n, highest_n),
        ]
    )


class RecoveryWeights:
    def __init__(self) -> None:
        self.restart(0.0)

    def restart(self, time_s: float) -> None:
        self._upset_s, self._stage, self._has_sunk = time_s, 0, False

    def have_changed(self, estimate: Estimate) -> bool:
        rolling_rad_s = math.hypot(*estimate.body_rate_rad_s[:2])
        if (
            estimate.tilt_rad > _STEADY_RAD + estimate.hover.tilt_rad
            or rolling_rad_s > _STEADY_RAD_S
        ):
            self._upset_s = estimate.time_s
        share = min((estimate.time_s - self._upset_s) / _STEADYING_S, 1.0)
        before, self._stage = (self._stage, self._has_sunk), int(_STAGES * share**2)
        self._has_sunk |= estimate.velocity_m_s.item(2) < -_SINKING_M_S
        return (self._stage, self._has_sunk) != before

    def weights(self, config: Config, hover: Hover) -> dict[str, ArrayLike]:
        if hover.spins:
            quickness = abs(hover.spin_rad_s) / _QUICK_SPIN_RAD_S
            across = np.clip(quickness**3, _LEAST_ACROSS, 1.0) if self._has_sunk else 1.0
            steady, recovering = _STEADY_IN_A_SPIN, dict(_RECOVERING_IN_A_SPIN)
            for name in ("position", "velocity"):
                recovering[name] = np.multiply(recovering[name], (across, across, 1.0))
        else:
            recovering = _RECOVERING
            steady = {name: config[f"controller.weights.{name}"] for name in recovering}
        share = self._stage / _STAGES
        return steady | {
            name: np.power(first, 1 - share) * np.power(steady[name], share) * np.sign(first)
            for name, first in recovering.items()
        }
