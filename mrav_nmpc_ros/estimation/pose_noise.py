"""Measures the poses' noise and drift from the poses themselves.

Their error is taken to be white noise of variance R, plus a random walk that gains Q in each
sample. Once the motion that the model predicts is taken out, the second difference over m samples
has the variance 6 R + 2 m Q, whatever the error in velocity. Two values of m give both.
"""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median_high

from mrav_nmpc_ros.estimation.estimate import MOST_NOISE, PoseNoise

Point = tuple[float, Sequence[float]]  # a stamp, and three values

_MEDIAN = 2.366  # of χ² with three degrees of freedom. A median is deaf to outliers and jumps.
_KEPT, _LAG_S = 48, 0.2  # the differences in a median; the longer m, as a time


def curvature(first: Point, middle: Point, last: Point) -> list[float]:
    """The second derivative of the parabola through them."""
    (t0, y0), (t1, y1), (t2, y2) = first, middle, last
    early, late = (t1 - t0) * (t2 - t0) / 2, (t2 - t1) * (t2 - t0) / 2
    return [(c - b) / late - (b - a) / early for a, b, c in zip(y0, y1, y2, strict=True)]


class NoiseMeter:
    """The configured noises are the least that it reports."""

    def __init__(self, position_m: float, attitude_rad: float) -> None:
        self._least = self.noise = PoseNoise(position_m, attitude_rad)
        #: The standard deviation of a position, with no bound on it.
        self.scatter_m = 0.0
        self._positions: deque[Point] = deque(maxlen=round(_LAG_S * 2e3))
        self._attitudes: deque[Point] = deque(maxlen=3)
        self._short, self._long, self._turns = (deque[float](maxlen=_KEPT) for _ in range(3))
        self._due_s = -math.inf

    @property
    def is_ready(self) -> bool:
        return len(self._short) > 2

    def restart(self) -> None:
        """The next samples do not carry on from the last."""
        self._positions.clear()
        self._attitudes.clear()

    def add(
        self,
        stamp_s: float,
        position_m: Sequence[float],
        turn_rad: Sequence[float],
        period_s: float,
        least_drift_m2_s: float = 0.0,
    ) -> None:
        """Each is less the motion that was predicted."""
        positions = self._positions
        if positions and stamp_s <= positions[-1][0]:
            return
        positions.append((stamp_s, position_m))
        self._attitudes.append((stamp_s, turn_rad))
        if len(positions) < 3 or (stamp_s < self._due_s and len(self._short) > _KEPT / 2):
            return
        self._due_s = stamp_s + (_LAG_S - period_s) / 2
        white = _variance(self._short, positions, 1) / 6
        # No more drift than would explain all that is beyond the configured noise.
        walk = 3 * max(min(white, MOST_NOISE**2) - self._least.position_m**2, 0.0)
        lag = max(round(_LAG_S / period_s), 2)
        if len(positions) > 2 * lag:
            excess = max(_variance(self._long, positions, lag) - 6 * white, 0.0)
            walk = min(walk, excess / (2 * lag - 2))
        self.scatter_m = math.sqrt(white)
        turning_rad = math.sqrt(_variance(self._turns, self._attitudes, 1) / 6)
        self.noise = PoseNoise(
            max(min(self.scatter_m, MOST_NOISE), self._least.position_m),
            max(min(turning_rad, MOST_NOISE), self._least.attitude_rad),
            max(walk / period_s, least_drift_m2_s),
        )


def _variance(squares: deque[float], points: deque[Point], lag: int) -> float:
    """Of a second difference, on each axis. The newest is added to `squares` first."""
    first, middle, last = points[-1 - 2 * lag], points[-1 - lag], points[-1]
    spans_s2 = (middle[0] - first[0]) * (last[0] - middle[0])
    squares.append((spans_s2 * math.hypot(*curvature(first, middle, last))) ** 2)
    return median_high(squares) / _MEDIAN
