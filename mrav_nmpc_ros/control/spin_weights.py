"""The weights for a vehicle that can only fly on while it spins."""

import math
from collections.abc import Mapping
from itertools import accumulate

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.model.damage import quick_motors
from mrav_nmpc_ros.model.hover import Hover
from mrav_nmpc_ros.model.platform import Platform

Table = Mapping[str, ArrayLike]

#: A spin's horizon ends before the vehicle is level again. So its last node counts this many times,
#: for what comes after.
LAST_NODE_IN_A_SPIN = 7.0

# The heading and the yaw rate are given up, and the first body rate is that about `stubborn_axis`.
# Each row is for a slow spin and for a quick one. A slow one takes long to get a lean back, so it
# lets its place go sooner.
_SPINS_RAD_S = 6.0, 26.0
_RECOVERING: Table = {
    "position": ((2.7, 2.7, 90.0), (80.0, 80.0, 600.0)),
    "velocity": ((3.2, 3.2, 11.0), (10.0, 10.0, 6.0)),
    "acceleration": ((0.28, 0.28, 0.14), (0.08, 0.08, 0.08)),
    "attitude": ((35.0, 35.0, 0.0), (46.0, 46.0, 0.0)),
    "body_rate": ((2.2, 0.6, 0.0), (1.0, 0.1, 0.0)),
    "force": (0.06, 0.1),
    "force_rate": (0.012, 0.005),
}
_STEADY: Table = {
    "position": ((600.0, 600.0, 700.0), (2500.0, 2500.0, 700.0)),
    "velocity": ((1.4, 1.4, 60.0), (5.2, 5.2, 60.0)),
    "acceleration": ((0.04, 0.04, 0.04), (0.04, 0.04, 0.04)),
    "attitude": ((1.5, 1.5, 0.0), (5.7, 5.7, 0.0)),
    "body_rate": ((28.0, 0.036, 0.0), (2.5, 0.01, 0.0)),
    "force": (0.12, 0.12),
    "force_rate": (0.005, 0.005),
}
# Where a slow spin strays to is settled before it has built up. So at first its weights are
# multiplied by these, to the power of its boldness. That leaves less room for error, so it takes
# quick motors; and to be bold in full, ESC speeds and prompt commands.
_AT_FIRST_IN_A_SLOW_SPIN: Table = {
    "position": (15.0, 15.0, 1.0),
    "velocity": (5.0, 5.0, 1.0),
    "attitude": 0.35,
    "body_rate": (1.0, 2.0, 1.0),
}
_AT_FIRST_S, _WEARING_OFF_S = 0.6, 0.5
_PROMPT_ESCS_S, _PROMPT_COMMANDS_S, _BOLDNESS_IF_LATE = 0.03, 0.018, 0.25
# A stubborn rate that is large beside the spin makes a wide cone, which leaves little thrust to
# wear it down with. So about this ratio, a slow spin's weights come to be multiplied by these.
_WIDE_CONE, _LEAST_SPIN_RAD_S, _STEEPNESS = 0.38, 2.0, 6
_IN_A_WIDE_CONE: Table = {"position": (0.5, 0.5, 3.0), "body_rate": (25.0, 2.0, 1.0)}
# A very fast spin is slow to tilt, and its horizon is short, so it would overshoot its place ever
# further. For each doubling of the spin beyond this, its steady weights are multiplied by these.
_FAST_RAD_S = 38.0
_IN_A_FAST_SPIN: Table = {
    "position": (0.2, 0.2, 1.0),
    "velocity": (20.0, 20.0, 1.0),
    "attitude": 20.0,
}
_UNUSED: Table = {"angular_acceleration": (0.0, 0.0, 0.0), "energy": 0.0}


class SpinWeights:
    def __init__(self, platform: Platform) -> None:
        self._is_quick = bool(quick_motors(platform).all())
        self._lost_s, self._boldness = -math.inf, 1.0
        #: How much of the weights for a fresh loss applies, and of those for a wide cone.
        self.choice = 0.0, 0.0
        # Each table's rows end to end, since a loss leaves no time to go through them one by one.
        sizes = {name: np.size(rows) // 2 for name, rows in _RECOVERING.items()}
        ends = dict(zip(sizes, accumulate(sizes.values()), strict=True))
        self._parts = {name: slice(end - sizes[name], end) for name, end in ends.items()}
        self._recovering, self._steady = (
            np.hstack([np.reshape(table[name], (2, -1)) for name in sizes])
            for table in (_RECOVERING, _STEADY)
        )
        self._at_first, self._in_a_wide_cone, self._fast = (
            np.hstack([np.broadcast_to(table.get(name, 1.0), size) for name, size in sizes.items()])
            for table in (_AT_FIRST_IN_A_SLOW_SPIN, _IN_A_WIDE_CONE, _IN_A_FAST_SPIN)
        )

    def start(self, estimate: Estimate) -> None:
        """When a rotor is lost."""
        self._lost_s = estimate.time_s
        self._boldness = self._is_quick * (1.0 if _is_prompt(estimate) else _BOLDNESS_IF_LATE)

    def follow(self, estimate: Estimate, axis: Array) -> None:
        """`axis` is the stubborn one."""
        worn = (estimate.time_s - self._lost_s - _AT_FIRST_S) / _WEARING_OFF_S
        freshness = self._boldness * (1 - int(4 * min(max(worn, 0.0), 1.0)) / 4)
        # A knock looks like a wide cone.
        is_sure = estimate.hover.spins and not estimate.hover.is_provisional
        self.choice = freshness, _wideness(estimate.body_rate_rad_s, axis) if is_sure else 0.0

    def weights(self, hover: Hover, steadiness: float) -> Table:
        quickness = np.interp(math.log(hover.pace_rad_s), np.log(_SPINS_RAD_S), (0, 1))
        doublings = math.log2(max(hover.seen_rad_s / _FAST_RAD_S, 1.0))
        freshness, wideness = self.choice
        slow, quick = between(self._recovering, self._steady, steadiness)
        slow *= np.power(self._at_first, freshness)
        slow *= np.power(self._in_a_wide_cone, wideness)
        weights = between(slow, quick, quickness) * np.power(self._fast, steadiness * doublings)
        return {**_UNUSED, **{name: weights[part] for name, part in self._parts.items()}}


def between(first: ArrayLike, last: ArrayLike, share: float) -> Array:
    """In even ratios. A weight that starts at zero stays there."""
    return np.power(first, 1 - share) * np.power(last, share) * np.sign(first)


def _wideness(body_rate_rad_s: Array, axis: Array) -> float:
    """From 0 to 1, in steps."""
    cone = abs(body_rate_rad_s[:2] @ axis) / (abs(body_rate_rad_s[2]) + _LEAST_SPIN_RAD_S)
    return round(1 - 1 / (1 + min(float(cone) / _WIDE_CONE, 10.0) ** _STEEPNESS), 1)


def _is_prompt(estimate: Estimate) -> bool:
    escs = estimate.rotors
    return (
        max(escs.period_s, estimate.time_s - escs.stamp_s) < _PROMPT_ESCS_S
        and estimate.delay_s + estimate.gyro.period_s < _PROMPT_COMMANDS_S
    )
