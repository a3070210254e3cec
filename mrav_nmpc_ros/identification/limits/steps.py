"""A motor's lag, and the accelerations that it reached, from steps of its command."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.identification.measurements.bench_log import Move
from mrav_nmpc_ros.identification.measurements.signals import Series, deviation

_LONGEST_S = 1.5  # later than this, a battery's sag outweighs the step's tail
_SMALLEST_STEP = 0.03  # of top speed
_FEWEST_ON_THE_WAY = 2
_FEWEST_SAMPLES = 8
_SLOWEST_STEP_S = 0.05  # a command that takes longer is a ramp
_LEAD_S = 0.1  # of the rest before a step, for the speed that it starts from
_STANDSTILL = 0.02  # of top speed


@dataclass(frozen=True, eq=False)
class Step:
    before_rad_s: float
    after_rad_s: float
    time_constant_s: float
    #: The mean from 10 % to 63 % of the step, without a sign.
    acceleration_rad_s2: float
    #: Time from the fitted onset, and the share of the step that was made by then.
    times_s: Array
    shares: Array


@dataclass(frozen=True, eq=False)
class StepLimits:
    rising: list[Step]
    falling: list[Step]
    notes: list[str]


def median_lag_s(steps: Sequence[Step]) -> float | None:
    return float(np.median([step.time_constant_s for step in steps])) if steps else None


def identify_steps(moves: Sequence[Move], speed: Series) -> StepLimits:
    top_rad_s = float(np.quantile(speed.values, 0.99))
    speed = speed.without_repeats(longest_s=0.05).without_spikes(0.2 * top_rad_s)
    fitted = [_fit(move, speed, top_rad_s) for move in moves if move.duration_s < _SLOWEST_STEP_S]
    steps = [step for step in fitted if step]
    if not steps:
        raise InputError(
            "The log has neither a series of ramps nor a step that can be timed. "
            f"Its speed comes at {speed.rate_hz:.3g} Hz: a step needs a turning rotor, a rest on "
            f"each side, and {_FEWEST_ON_THE_WAY} or more samples on the way."
        )
    notes = ["A step shows what the rotor reached, which may be less than it can do."]
    if skipped := len(fitted) - len(steps):
        notes.append(
            f"{skipped} of {len(fitted)} steps are left out: from or to a standstill, too small, "
            "or with too few samples on the way."
        )
    rising = [step for step in steps if step.after_rad_s > step.before_rad_s]
    falling = [step for step in steps if step.after_rad_s < step.before_rad_s]
    for side, key, found in (("up", "acceleration", rising), ("down", "deceleration", falling)):
        if not found:
            notes.append(
                f"It has no step {side}: max_{key} is unchanged, and the lag may be longer."
            )
    return StepLimits(rising, falling, notes)


def _fit(move: Move, speed: Series, top_rad_s: float) -> Step | None:
    """The onset is free: a stand's link delays its commands by tens of milliseconds, unevenly."""
    from_s = max(move.from_s, move.start_s - _LEAD_S)
    until_s = min(move.until_s, move.start_s + _LONGEST_S)
    part = speed.between(from_s, until_s)
    times_s = part.times_s - move.start_s
    speeds_rad_s = part.values[:, 0]
    if len(times_s) < _FEWEST_SAMPLES or times_s[0] > 0:
        return None
    settled_rad_s = speeds_rad_s[times_s >= 0.7 * times_s[-1]]
    before_rad_s = float(np.median(speeds_rad_s[times_s <= 0]))
    after_rad_s = float(np.median(settled_rad_s))
    change_rad_s = after_rad_s - before_rad_s
    smallest_rad_s = max(_SMALLEST_STEP * top_rad_s, 10 * float(deviation(settled_rad_s)))
    stands_still = min(before_rad_s, after_rad_s) < _STANDSTILL * top_rad_s
    if stands_still or abs(change_rad_s) < smallest_rad_s:
        return None
    shares = (speeds_rad_s - before_rad_s) / change_rad_s
    left = int(np.argmax((shares > 0.1) & (times_s > 0)))
    arrived = int(np.argmax((shares > 0.95) & (times_s > 0)))
    if arrived - left < _FEWEST_ON_THE_WAY:
        return None

    rise_s = times_s[arrived] - times_s[left]
    near = (times_s >= times_s[left]) & (times_s <= times_s[arrived] + 2 * rise_s)

    def errors(unknowns: Array) -> Array:
        lag_s, onset_s, end = unknowns
        return -end * np.expm1(-np.maximum(times_s[near] - onset_s, 0) / lag_s) - shares[near]

    start = [rise_s / 3, times_s[left] - rise_s / 10, 1.0]
    bounds = ([1e-4, -np.inf, 0.8], [10.0, np.inf, 1.2])
    fit = least_squares(errors, start, bounds=bounds, x_scale=[rise_s, rise_s, 1.0])
    lag_s, onset_s, _ = fit.x.tolist()
    # A first-order response has 90 % left at τ·ln(1/0.9), and 1/e left at τ.
    rate_rad_s2 = abs(change_rad_s) * (0.9 - 1 / np.e) / (lag_s * (1 + np.log(0.9)))
    return Step(before_rad_s, after_rad_s, lag_s, float(rate_rad_s2), times_s - onset_s, shares)
