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
from mrav_nmpc_ros.identification.bench_log import Move
from mrav_nmpc_ros.identification.signals import Series, low_pass

MIDDLE = 0.3
FEWEST_SLOPES = 4

_GRID_HZ = 1000.0
_CUTOFF_HZ = 25.0
_SETTLED = 0.3  # of a rest, at its end
_FOLLOW_S = 1.0  # how long after its end a ramp's response is looked at
_POOLED = 6  # the steepest ramps, over which the acceleration reached is averaged
_SLOWEST_FEEDBACK_HZ = 40.0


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
        def endless(t: Array) -> Array:
            return np.maximum(t, 0) + lag_s * np.expm1(-np.maximum(t, 0) / lag_s)

        since_s, duration_s = times_s - delay_s, self.move.duration_s
        shares = (endless(since_s) - endless(since_s - duration_s)) / duration_s
        return self.before_rad_s + (self.after_rad_s - self.before_rad_s) * shares


def group_ramps(moves: Sequence[Move]) -> dict[float, tuple[list[Move], list[Move]]]:
    """Rising and falling ramps by set-point, for the set-points that have enough of both."""
    spans: dict[tuple[float, ...], list[Move]] = {}
    for move in moves:
        if move.duration_s > 0:
            ends = tuple(float(f"{end:.4g}") for end in sorted((move.before, move.after)))
            spans.setdefault(ends, []).append(move)
    groups = {}
    for ramps in spans.values():
        ramps.sort(key=lambda ramp: abs(ramp.slope))
        rising, falling = ([ramp for ramp in ramps if sign * ramp.slope > 0] for sign in (1, -1))
        if min(len(rising), len(falling)) >= FEWEST_SLOPES:
            groups[(ramps[0].before + ramps[0].after) / 2] = rising, falling
    return dict(sorted(groups.items()))


def identify_limits(
    groups: dict[float, tuple[list[Move], list[Move]]],
    speed: Series,
    force_n: Callable[[Array], Array],
    threshold_n: float,
) -> RampLimits:
    """`force_n` is the thrust law, and `threshold_n` the paper's ε_f."""
    speed = speed.without_repeats(0.05).without_spikes(0.05 * max(groups))
    if speed.rate_hz < _SLOWEST_FEEDBACK_HZ:
        raise InputError(
            f"The speed is measured at {speed.rate_hz:.1f} Hz, too slowly to see a ramp. "
            f"It takes {_SLOWEST_FEEDBACK_HZ:g} Hz or more."
        )
    sets = [_responses(ramps, speed, at) for at, pair in groups.items() for ramps in pair]

    def judge(slow: Sequence[_Response]) -> tuple[float, float, list[Direction]]:
        lag_s, delay_s = _fit_lag(slow)
        return lag_s, delay_s, [_judge(s, lag_s, delay_s, force_n, threshold_n) for s in sets]

    # The lag shows only in ramps that stay clear of the limits, which are not known at first.
    *_, directions = judge([response for each in sets for response in each[:2]])
    lag_s, delay_s, directions = judge(
        [
            response
            for each, found in zip(sets, directions, strict=True)
            for response in each[
                : max(1, int((found.slopes_rad_s2 < 0.7 * found.limit_rad_s2).sum()))
            ]
        ]
    )
    for each, found in zip(sets, directions, strict=True):
        if not found.limit_rad_s2 > 0:
            raise InputError(
                f"Even the gentlest ramp from {each[0].move.before:.0f} rad/s has a force error of "
                f"{found.force_errors_n[0]:.3g} N, over {threshold_n:.3g} N. Raise --force-error, "
                "or lower --max-slope."
            )
    notes = []
    if unreached := sum(not direction.is_reached for direction in directions):
        notes.append(
            f"{unreached} of {len(directions)} limits were not reached: the rotor can do at least "
            "that. Raise --max-slope and --half-span to find them."
        )
    gain = float(np.median([r.after_rad_s / r.move.after for each in sets for r in each]))
    if abs(gain - 1) > 0.03:
        notes.append(
            f"At rest the rotor turns at {gain:.0%} of its command. Check the ESC's curve."
        )
    points = np.array(list(groups))
    return RampLimits(points, directions[::2], directions[1::2], lag_s, delay_s, notes)


def _responses(ramps: Sequence[Move], speed: Series, set_point_rad_s: float) -> list[_Response]:
    def between(start_s: float, end_s: float) -> Series:
        return speed.where(slice(*speed.times_s.searchsorted([start_s, end_s])))

    responses = []
    for move in ramps:
        end_s = move.start_s + move.duration_s
        before = between(move.start_s - _SETTLED * (move.start_s - move.from_s), move.start_s)
        after = between(move.until_s - _SETTLED * (move.until_s - end_s), move.until_s)
        during = between(move.start_s - 0.1, min(move.until_s, end_s + _FOLLOW_S))
        if len(before) and len(after) and np.diff(during.times_s).max(initial=0) < 0.1:
            low, high = float(before.values.mean()), float(after.values.mean())
            if len(during) > 5 and (high - low) / (move.after - move.before) > 0.5:
                times_s = during.times_s - move.start_s
                responses.append(_Response(move, times_s, during.values[:, 0], low, high))
    if len(responses) < FEWEST_SLOPES:
        raise InputError(
            f"About {set_point_rad_s:.0f} rad/s the measured speed has gaps, or does not follow "
            "the command. Check that both are of one rotor, in the units that their names give."
        )
    return responses


def _fit_lag(responses: Sequence[_Response]) -> tuple[float, float]:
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
    errors_n, plain_errors_n, crossings = [], [], []
    for response in responses:
        move = response.move
        grid_s = np.arange(response.times_s[0], response.times_s[-1], 1 / _GRID_HZ)
        expected = response.lagged(response.times_s, lag_s, delay_s)
        resampled = Series(response.times_s, np.column_stack([response.speeds_rad_s, expected]))
        measured, lagged = low_pass(resampled.at(grid_s), _CUTOFF_HZ, _GRID_HZ).T
        middle_s = move.duration_s * (0.5 + MIDDLE * np.linspace(-0.5, 0.5, 15))

        late_s = middle_s + delay_s + lag_s
        seen_n, due_n = (
            force_n(np.interp(late_s, grid_s, speeds)) for speeds in (measured, lagged)
        )
        errors_n.append(abs(np.mean(due_n - seen_n)))
        commanded_n = force_n(move.before + move.slope * middle_s)
        plain_errors_n.append(
            abs(np.mean(commanded_n - force_n(np.interp(middle_s, grid_s, measured))))
        )
        crossings.append([_crossing_s(response, grid_s, speeds) for speeds in (measured, lagged)])

    slopes = np.array([abs(response.move.slope) for response in responses])
    span = np.mean([abs(r.after_rad_s - r.before_rad_s) for r in responses])
    pooled = min(_POOLED, max(1, len(responses) // 4))
    seen, due = MIDDLE * span / np.mean(crossings[-pooled:], axis=0)
    passing = _steepest_passing(slopes, np.array(errors_n), threshold_n)
    return Direction(
        slopes_rad_s2=slopes,
        force_errors_n=np.array(errors_n),
        limit_rad_s2=min(passing, float(seen)),
        plain_limit_rad_s2=_steepest_passing(slopes, np.array(plain_errors_n), threshold_n),
        is_reached=bool(passing < slopes[-1] or seen < 0.93 * due),
    )


def _crossing_s(response: _Response, grid_s: Array, speeds_rad_s: Array) -> float:
    """The time spent in the middle of the span."""
    before, after = response.before_rad_s, response.after_rad_s
    shares = np.maximum.accumulate((speeds_rad_s - before) / (after - before))
    entered_s, left_s = np.interp([0.5 - MIDDLE / 2, 0.5 + MIDDLE / 2], shares, grid_s)
    return max(float(left_s - entered_s), 1 / _GRID_HZ)


def _steepest_passing(slopes: Array, errors_n: Array, threshold_n: float) -> float:
    """The last before the errors stay over the threshold. One noisy ramp decides nothing."""
    padded = np.pad(errors_n, 1, "edge")
    padded[0] = min(errors_n[:2])
    fails = np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0) > threshold_n
    first = int(np.argmax(fails)) if fails.any() else len(slopes)
    return float(slopes[first - 1]) if first else 0.0
