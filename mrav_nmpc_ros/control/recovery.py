"""Weights and bounds for a vehicle that has lost a rotor, or has been thrown about."""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.control.spin_weights import SpinWeights, Table, between
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.model.hover import Hover, holds_any_attitude
from mrav_nmpc_ros.model.platform import Platform
from mrav_nmpc_ros.model.rotations import tilt
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows

_STEADY_RAD, _STEADY_RAD_S, _STEADYING_S, _STAGES = math.radians(60), 13.0, 3.0, 10

_UPRIGHT_RAD = math.radians(25)
_LEAST_FORCE = 0.02  # of the highest
# Of its force in hover. A plan that waits out a lean with less loses the spin that would end it.
_LEAST_IN_A_SPIN = 0.4

# The others can hardly brake a roll, so at first turning counts for more than position. Once the
# vehicle is steady, it is the other way round. The heading is given up.
_RECOVERING: Table = {
    "position": (10.0, 10.0, 30.0),
    "velocity": (3.0, 3.0, 10.0),
    "attitude": (5.0, 5.0, 0.0),
    "body_rate": (2.0, 2.0, 1.0),
}
# With all its rotors: after a trial, an oscillation or a spin. The usual weights would keep the
# motors at their rate limits, where they lag, and so keep it swinging.
_CALMING: Table = {**_RECOVERING, "force_rate": 0.01}
# If it yaws this fast, the spins may be wrong. Braking the yaw would then only drive it.
_YAWING_RAD_S = 4.0
_CALMING_A_YAW: Table = {**_CALMING, "body_rate": (2.0, 2.0, 0.02)}


def needs_reversals(platform: Platform, estimate: Estimate, reference: Array) -> bool:
    """Whether a vehicle that can hold any attitude is, or is asked to be, far from upright."""
    tilt_rad = max(estimate.tilt_rad, tilt(reference[rows.QUATERNION]))
    return tilt_rad > _UPRIGHT_RAD and holds_any_attitude(platform)


def force_range_n(platform: Platform, hover: Hover, reverses: bool) -> Array:
    """Two rows. With a rotor lost, no other is reversed if that can be helped: its pause would be
    one loss more."""
    actuators = platform.actuators
    lowest_n, highest_n = actuators.min_force_n, actuators.max_force_n
    if not hover.stopped:
        return np.array([lowest_n, highest_n])
    keeps_way = actuators.is_reversible & (not reverses)
    keeps_way[list(hover.stopped)] = False
    least_n = _LEAST_FORCE * highest_n
    lowest_n = np.where(keeps_way & (hover.ways > 0), least_n, lowest_n)
    highest_n = np.where(keeps_way & (hover.ways < 0), -least_n, highest_n)
    if hover.spins and hover.flies:
        carrying_n = np.maximum(lowest_n, _LEAST_IN_A_SPIN * hover.forces_n)
        lowest_n = np.where(hover.forces_n > 0, carrying_n, lowest_n)
    range_n = np.array([lowest_n, highest_n])
    range_n[:, list(hover.spare)] = 0.0
    return range_n


class RecoveryWeights:
    """For one flight."""

    def __init__(self, platform: Platform) -> None:
        self._upset_s, self._stage, self._stopped = -math.inf, _STAGES, tuple[int, ...]()
        self._calming, self._spin = _CALMING, SpinWeights(platform)

    def have_changed(self, estimate: Estimate, rocked_s: float, axis: Array) -> bool:
        """`axis` is the stubborn one, in a spin."""
        hover, before = estimate.hover, self._choice()
        if hover.stopped != self._stopped:
            self._upset_s, self._stopped = estimate.time_s, hover.stopped
            self._spin.start(estimate)
        elif hover.is_slowing or (hover.stopped and _is_upset(estimate)):
            self._upset_s = estimate.time_s
        elif rocked_s > self._upset_s:
            is_yawing = abs(estimate.body_rate_rad_s[2]) > _YAWING_RAD_S
            self._upset_s, self._calming = rocked_s, _CALMING_A_YAW if is_yawing else _CALMING
        elif self._stage == _STAGES and not hover.stopped:
            return False
        share = min((estimate.time_s - self._upset_s) / _STEADYING_S, 1.0)
        self._stage = int(_STAGES * share)
        self._spin.follow(estimate, axis)
        return self._choice() != before

    def weights(self, config: Config, hover: Hover) -> Table:
        """Those that replace the configured ones."""
        steadiness = self._stage / _STAGES
        if steadiness == 1 and not hover.stopped:
            return {}
        if hover.spins:
            return self._spin.weights(hover, steadiness)
        weights = {
            name: between(first, config[f"controller.weights.{name}"], steadiness)
            for name, first in (_RECOVERING if hover.stopped else self._calming).items()
        }
        if hover.stopped and hover.feasible and holds_any_attitude(config.platform):
            del weights["attitude"]  # it has no need to give up its heading
        return weights

    def _choice(self) -> tuple[object, ...]:
        return self._stage, self._calming, self._spin.choice


def _is_upset(estimate: Estimate) -> bool:
    return (
        estimate.tilt_rad > _STEADY_RAD + estimate.hover.tilt_rad
        or math.hypot(*estimate.body_rate_rad_s[:2]) > _STEADY_RAD_S
    )
