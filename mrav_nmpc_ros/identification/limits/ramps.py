"""Acceleration limits from ramps, after Bicego et al.

The paper takes the steepest ramp whose mean force error, over its middle 30 %, is under ε_f. On
its own that rule has two faults. A motor's lag counts as an error, though our controller inverts
the lag. And at low speed, where a force error is cheap, a ramp passes that is half as steep again
as the motor can turn. So the error is taken against the lagged command, and a limit is never above
the acceleration that the rotor was seen to reach. The plain rule's answer is reported beside it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.identification.measurements.bench_log import Move
from mrav_nmpc_ros.identification.measurements.signals import Series, low_pass

#: The paper's ε_f, over its rotors' top thrust.
FORCE_ERROR_SHARE = 0.2 / 10.3

_MIDDLE = 0.3  # of a ramp
_FEWEST_SLOPES = 4
_GRID_HZ = 1000.0
_CUTOFF_HZ = 25.0
_SETTLED = 0.3  # of a rest, at its end
_LEAD_S = 0.1  # how long before its start a ramp's response is looked at
_FOLLOW_S = 1.0  # and how long after its end
_LONGEST_GAP_S = 0.1
_POOLED = 6  # the steepest ramps, over which the acceleration reached is averaged
_SLOWEST_FEEDBACK_HZ = 40.0
_CLEAR_OF_LIMIT = 0.7  # of the limit; gentler ramps show the lag alone
_HELD_BACK = 0.93  # of the acceleration due; a rotor that reaches less has met its limit
_GAIN_TOLERANCE = 0.03

#: The rising and the falling ramps, gentlest first, by their set-point in rad/s.
RampGroups = dict[float, tuple[list[Move], list[Move]]]


@dataclass(frozen=True, eq=False)
class Direction:
    """The rising or the falling ramps about one set-point. All values are positive."""

    slopes_rad_s2: Array
    force_errors_n: Array
    limit_rad_s2: float
    #: By the paper's rule alone. Zero if no ramp passes it.
    plain_limit_rad_s2: float
    #: False if the rotor followed the steepest ramp, so that it may be able to do more.
    is_reached: bool


@dataclass(frozen=True, eq=False)
class RampLimits:
    set_points_rad_s: Array
    rising: list[Direction]
    falling: list[Direction]
    time_constant_s: float
    #: From command to measurement.
    delay_s: float
    notes: list[str]


@dataclass(frozen=True, eq=False)
class _Response:
    """One ramp, in time from its start."""

    move: Move
    times_s: Array
    speeds_rad_s: Array
    #: Measured at rest, so that an ESC that misses its set-point does not pass for a slow one.
    before_rad_s: float
    after_rad_s: float

    def lagged(self, times_s: Array, lag_s: float, delay_s: float) -> Array:
        """What a first-order motor would do. A ramp is one endless ramp less a later one."""

        def endless(t: Array) -> Array:
            return np.maximum(t, 0) + lag_s * np.expm1(-np.maximum(t, 0) / lag_s)

        since_s, duration_s = times_s - delay_s, self.move.duration_s
        shares = (endless(since_s) - endless(since_s - duration_s)) / duration_s
        return self.before_rad_s + (self.after_rad_s - self.before_rad_s) * shares


def group_ramps(moves: Sequence[Move]) -> RampGroups:
    """For the set-points that have enough ramps each way."""
    spans: dict[tuple[float, ...], list[Move]] = {}
    for move in moves:
        if move.duration_s > 0:
            ends = tuple(float(f"{end:.4g}") for end in sorted((move.before, move.after)))
            spans.setdefault(ends, []).append(move)
    groups = {}
    for ramps in spans.values():
        ramps.sort(key=lambda ramp: abs(ramp.slope))
        rising = [ramp for ramp in ramps if ramp.slope > 0]
        falling = [ramp for ramp in ramps if ramp.slope < 0]
        if min(len(rising), len(falling)) >= _FEWEST_SLOPES:
            groups[(ramps[0].before + ramps[0].after) / 2] = rising, falling
    return dict(sorted(groups.items()))


def identify_limits(
    groups: RampGroups, speed: Series, force_n: Callable[[Array], Array], threshold_n: float
) -> RampLimits:
    """`force_n` is the thrust law, and `threshold_n` the paper's ε_f."""
    speed = speed.without_repeats(longest_s=0.05).without_spikes(0.05 * max(groups))
    if speed.rate_hz < _SLOWEST_FEEDBACK_HZ:
        raise InputError(
            f"The speed is measured at {speed.rate_hz:.1f} Hz, too slowly to see a ramp. "
            f"It takes {_SLOWEST_FEEDBACK_HZ:g} Hz or more."
        )
    # Rising and falling in turn, for each set-point.
    sets = [_responses(ramps, speed, at) for at, pair in groups.items() for ramps in pair]

    # The lag shows only in ramps that stay clear of the limits, which are not known at first.
    lag_s, delay_s = _fit_lag([response for each in sets for response in each[:2]])
    gentle: list[_Response] = []
    for each in sets:
        rough = _judge(each, lag_s, delay_s, force_n, threshold_n)
        count = int((rough.slopes_rad_s2 < _CLEAR_OF_LIMIT * rough.limit_rad_s2).sum())
        gentle += each[: max(1, count)]
    lag_s, delay_s = _fit_lag(gentle)
    directions = [_judge(each, lag_s, delay_s, force_n, threshold_n) for each in sets]

    for each, found in zip(sets, directions, strict=True):
        if not found.limit_rad_s2 > 0:
            raise InputError(
                f"Even the gentlest ramp from {each[0].move.before:.0f} rad/s has a force error of "
                f"{found.force_errors_n[0]:.3g} N, over {threshold_n:.3g} N. Raise --force-error, "
                "or lower --max-slope."
            )
    return RampLimits(
        set_points_rad_s=np.array(list(groups)),
        rising=directions[::2],
        falling=directions[1::2],
        time_constant_s=lag_s,
        delay_s=delay_s,
        notes=_notes(sets, directions),
    )


def _notes(sets: list[list[_Response]], directions: list[Direction]) -> list[str]:
    notes = []
    if unreached := sum(not direction.is_reached for direction in directions):
        notes.append(
            f"{unreached} of {len(directions)} limits were not reached: the rotor can do at least "
            "that. Raise --max-slope and --half-span to find them."
        )
    gain = float(np.median([r.after_rad_s / r.move.after for each in sets for r in each]))
    if abs(gain - 1) > _GAIN_TOLERANCE:
        notes.append(
            f"At rest the rotor turns at {gain:.0%} of its command. Check the ESC's curve."
        )
    return notes


def _responses(ramps: Sequence[Move], speed: Series, set_point_rad_s: float) -> list[_Response]:
    responses = [response for move in ramps if (response := _response(move, speed))]
    if len(responses) < _FEWEST_SLOPES:
        raise InputError(
            f"About {set_point_rad_s:.0f} rad/s the measured speed has gaps, or does not follow "
            "the command. Check that both are of one rotor, in the units that their names give."
        )
    return responses


def _response(move: Move, speed: Series) -> _Response | None:
    """None if the measurement has a gap, or makes under half of the move."""
    end_s = move.start_s + move.duration_s
    before = speed.between(move.start_s - _SETTLED * (move.start_s - move.from_s), move.start_s)
    after = speed.between(move.until_s - _SETTLED * (move.until_s - end_s), move.until_s)
    during = speed.between(move.start_s - _LEAD_S, min(move.until_s, end_s + _FOLLOW_S))
    if not (len(before) and len(after) and len(during) > 5):
        return None
    before_rad_s = float(before.values.mean())
    after_rad_s = float(after.values.mean())
    share_made = (after_rad_s - before_rad_s) / (move.after - move.before)
    if np.diff(during.times_s).max() >= _LONGEST_GAP_S or share_made <= 0.5:
        return None
    times_s = during.times_s - move.start_s
    return _Response(move, times_s, during.values[:, 0], before_rad_s, after_rad_s)


def _fit_lag(responses: Sequence[_Response]) -> tuple[float, float]:
    """The time constant and the delay, in s."""

    def errors(unknowns: Array) -> Array:
        return np.concatenate([r.lagged(r.times_s, *unknowns) - r.speeds_rad_s for r in responses])

    scale = 0.05 * abs(responses[0].move.after - responses[0].move.before)
    bounds = ([1e-3, -0.05], [2.0, 0.3])
    fit = least_squares(errors, [0.03, 0.005], bounds=bounds, loss="soft_l1", f_scale=scale)
    return float(fit.x[0]), float(fit.x[1])


def _judge(
    responses: Sequence[_Response],
    lag_s: float,
    delay_s: float,
    force_n: Callable[[Array], Array],
    threshold_n: float,
) -> Direction:
    errors_n, plain_errors_n, crossings_s = [], [], []
    for response in responses:
        move = response.move
        # The measured and the lagged speed pass through one filter, so that it cancels.
        grid_s = np.arange(response.times_s[0], response.times_s[-1], 1 / _GRID_HZ)
        expected = response.lagged(response.times_s, lag_s, delay_s)
        both = Series(response.times_s, np.column_stack([response.speeds_rad_s, expected]))
        measured, lagged = low_pass(both.at(grid_s), _CUTOFF_HZ, _GRID_HZ).T
        middle_s = move.duration_s * (0.5 + _MIDDLE * np.linspace(-0.5, 0.5, 15))

        late_s = middle_s + delay_s + lag_s
        seen_n = force_n(np.interp(late_s, grid_s, measured))
        due_n = force_n(np.interp(late_s, grid_s, lagged))
        errors_n.append(abs(np.mean(due_n - seen_n)))

        commanded_n = force_n(move.before + move.slope * middle_s)
        on_time_n = force_n(np.interp(middle_s, grid_s, measured))
        plain_errors_n.append(abs(np.mean(commanded_n - on_time_n)))
        crossings_s.append([_crossing_s(response, grid_s, speeds) for speeds in (measured, lagged)])

    slopes_rad_s2 = np.array([abs(response.move.slope) for response in responses])
    span_rad_s = np.mean([abs(r.after_rad_s - r.before_rad_s) for r in responses])
    pooled = min(_POOLED, max(1, len(responses) // 4))
    seen_rad_s2, due_rad_s2 = _MIDDLE * span_rad_s / np.mean(crossings_s[-pooled:], axis=0)
    passing_rad_s2 = _steepest_passing(slopes_rad_s2, np.array(errors_n), threshold_n)
    is_held_back = seen_rad_s2 < _HELD_BACK * due_rad_s2
    return Direction(
        slopes_rad_s2=slopes_rad_s2,
        force_errors_n=np.array(errors_n),
        limit_rad_s2=min(passing_rad_s2, float(seen_rad_s2)),
        plain_limit_rad_s2=_steepest_passing(slopes_rad_s2, np.array(plain_errors_n), threshold_n),
        is_reached=bool(passing_rad_s2 < slopes_rad_s2[-1] or is_held_back),
    )


def _crossing_s(response: _Response, grid_s: Array, speeds_rad_s: Array) -> float:
    """The time spent in the middle of the span."""
    before, after = response.before_rad_s, response.after_rad_s
    shares = np.maximum.accumulate((speeds_rad_s - before) / (after - before))
    entered_s, left_s = np.interp([0.5 - _MIDDLE / 2, 0.5 + _MIDDLE / 2], shares, grid_s)
    return max(float(left_s - entered_s), 1 / _GRID_HZ)


def _steepest_passing(slopes: Array, errors_n: Array, threshold_n: float) -> float:
    """The last before the errors stay over the threshold. One noisy ramp decides nothing."""
    padded = np.pad(errors_n, 1, "edge")
    padded[0] = min(errors_n[:2])
    fails = np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0) > threshold_n
    first = int(np.argmax(fails)) if fails.any() else len(slopes)
    return float(slopes[first - 1]) if first else 0.0
