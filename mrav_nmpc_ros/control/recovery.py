"""Weights, bounds and a reflex for a vehicle that has lost a rotor, or has been thrown about."""

import math
from collections.abc import Mapping

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.model.damage import quick_motors
from mrav_nmpc_ros.model.hover import Hover
from mrav_nmpc_ros.model.platform import Platform
from mrav_nmpc_ros.parameters.config import Config

_STEADY_RAD, _STEADY_RAD_S, _STEADYING_S, _STAGES = math.radians(60), 13.0, 3.0, 10

#: A spin's horizon ends before the vehicle is level again. So its last node counts this many times,
#: for what comes after.
LAST_NODE_IN_A_SPIN = 7.0

_LEAST_FORCE = 0.02  # of the highest
# Of its force in hover. A plan that waits out a lean with less loses the spin that would end it.
_LEAST_IN_A_SPIN = 0.4
_KEPT_TURNING = 0.5  # of the idle speed

Table = Mapping[str, ArrayLike]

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

# In a spin, the yaw rate is given up too, and the first body rate is that about `stubborn_axis`.
# Each row is for a slow spin and for a quick one. A slow one takes long to get a lean back, so it
# lets its place go sooner.
_SPINS_RAD_S = 6.0, 26.0
_RECOVERING_IN_A_SPIN: Table = {
    "position": ((2.7, 2.7, 90.0), (80.0, 80.0, 600.0)),
    "velocity": ((3.2, 3.2, 11.0), (10.0, 10.0, 6.0)),
    "acceleration": ((0.28, 0.28, 0.14), (0.08, 0.08, 0.08)),
    "attitude": ((35.0, 35.0, 0.0), (46.0, 46.0, 0.0)),
    "body_rate": ((2.2, 0.6, 0.0), (1.0, 0.1, 0.0)),
    "force": (0.06, 0.1),
    "force_rate": (0.012, 0.005),
}
_STEADY_IN_A_SPIN: Table = {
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
_NONE_IN_A_SPIN: Table = {"angular_acceleration": (0.0, 0.0, 0.0), "energy": 0.0}


def force_range_n(platform: Platform, hover: Hover) -> Array:
    """Two rows. With a rotor lost, no other is reversed: its pause would be one loss more."""
    actuators = platform.actuators
    lowest_n, highest_n = actuators.min_force_n, actuators.max_force_n
    if not hover.stopped:
        return np.array([lowest_n, highest_n])
    keeps_way = actuators.is_reversible.copy()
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


def brake_idlers(platform: Platform, estimate: Estimate, speeds_rad_s: Array) -> None:
    """While the vehicle rolls towards a rotor in doubt, takes the thrust opposite it away.

    An ESC brakes harder for a zero than for idle, which halves the thrust that is given meanwhile.
    But the rotor may yet be cleared, so the motor must not come to a stop.
    """
    levers_m = platform.allocation_matrix(estimate.angles_rad)[3:5]
    for rotor in estimate.idlers:
        idle_rad_s = platform.actuators.idle_speed_rad_s[rotor]
        if not estimate.suspect:  # a mere knock is no reason to try the ESC with a zero
            speeds_rad_s[rotor] = idle_rad_s
        elif estimate.body_rate_rad_s[:2] @ levers_m[:, rotor] > 0:
            is_slow = estimate.speeds_rad_s[rotor] < _KEPT_TURNING * idle_rad_s
            speeds_rad_s[rotor] = idle_rad_s * is_slow


def stubborn_axis(platform: Platform, hover: Hover) -> Array:
    """In the body's x-y plane, the axis about which the rotors that carry it can least turn it.

    On a quadrotor, they can only wear a rate about it down, by precession. That takes longer than
    the horizon, so unless it has a weight of its own, it grows until the vehicle sinks.
    """
    torques_nm = platform.allocation_matrix(hover.servo_angles_rad)[3:] * hover.forces_n
    return np.linalg.svd(np.linalg.solve(platform.inertia_kg_m2, torques_nm)[:2])[0][:, 1]


class RecoveryWeights:
    """For one flight."""

    def __init__(self, platform: Platform) -> None:
        self._is_quick = bool(quick_motors(platform).all())
        self._upset_s, self._stage, self._stopped = -math.inf, _STAGES, tuple[int, ...]()
        self._calming, self._lost_s, self._freshness = _CALMING, -math.inf, 0.0
        self._boldness, self._wideness = 1.0, 0.0

    def have_changed(self, estimate: Estimate, rocked_s: float, axis: Array) -> bool:
        """`axis` is the stubborn one, in a spin."""
        hover, before = estimate.hover, self._choice()
        if hover.stopped != self._stopped:
            self._upset_s, self._stopped = estimate.time_s, hover.stopped
            self._lost_s = estimate.time_s
            self._boldness = self._is_quick * (1.0 if _is_prompt(estimate) else _BOLDNESS_IF_LATE)
        elif hover.stopped and _is_upset(estimate):
            self._upset_s = estimate.time_s
        elif rocked_s > self._upset_s:
            is_yawing = abs(estimate.body_rate_rad_s[2]) > _YAWING_RAD_S
            self._upset_s, self._calming = rocked_s, _CALMING_A_YAW if is_yawing else _CALMING
        elif self._stage == _STAGES and not hover.stopped:
            return False
        share = min((estimate.time_s - self._upset_s) / _STEADYING_S, 1.0)
        self._stage = int(_STAGES * share)
        is_sure = hover.spins and not estimate.suspect  # a knock would pass for a wide cone
        self._wideness = _wideness(estimate.body_rate_rad_s, axis) if is_sure else 0.0
        worn = (estimate.time_s - self._lost_s - _AT_FIRST_S) / _WEARING_OFF_S
        self._freshness = self._boldness * (1 - int(4 * min(max(worn, 0.0), 1.0)) / 4)
        return self._choice() != before

    def weights(self, config: Config, hover: Hover) -> Table:
        """Those that replace the configured ones."""
        steadiness = self._stage / _STAGES
        if steadiness == 1 and not hover.stopped:
            return {}
        if not hover.spins:
            return {
                name: _between(first, config[f"controller.weights.{name}"], steadiness)
                for name, first in (_RECOVERING if hover.stopped else self._calming).items()
            }
        quickness = np.interp(math.log(abs(hover.spin_rad_s) + 1e-9), np.log(_SPINS_RAD_S), (0, 1))
        weights = dict(_NONE_IN_A_SPIN)
        for name, first in _RECOVERING_IN_A_SPIN.items():
            slow, quick = _between(first, _STEADY_IN_A_SPIN[name], steadiness)
            slow *= np.power(_AT_FIRST_IN_A_SLOW_SPIN.get(name, 1.0), self._freshness)
            slow *= np.power(_IN_A_WIDE_CONE.get(name, 1.0), self._wideness)
            weights[name] = _between(slow, quick, quickness)
        return weights

    def _choice(self) -> tuple[object, ...]:
        return self._stage, self._calming, self._freshness, self._wideness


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


def _is_upset(estimate: Estimate) -> bool:
    return (
        estimate.tilt_rad > _STEADY_RAD + estimate.hover.tilt_rad
        or math.hypot(*estimate.body_rate_rad_s[:2]) > _STEADY_RAD_S
    )


def _between(first: ArrayLike, last: ArrayLike, share: float) -> Array:
    """In even ratios. A weight that starts at zero stays there."""
    return np.power(first, 1 - share) * np.power(last, share) * np.sign(first)
