"""Notices odometry that the accelerometer contradicts.

The poses, less the accelerometer's double integral, should lie on a straight line. Their curvature
is the acceleration that only the poses show. A jump or a knock bends the line once, so the
curvature has to be significant over two spans of time that do not overlap.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from mrav_nmpc_ros.estimation.estimate import GATE, PoseNoise
from mrav_nmpc_ros.estimation.pose_noise import curvature

#: An accelerometer's bias and scale, and an error of 2° in the attitude, stay under this.
_TOLERANCE_M_S2 = 0.7
_EVERY_S, _LEAST_LAG_S, _KEPT = 0.039, 0.15, 64


class _Entry(NamedTuple):
    stamp_s: float
    misfit_m: Sequence[float]
    memento: Any


class RunawayTest:
    def __init__(self) -> None:
        self._entries: deque[_Entry] = deque(maxlen=_KEPT)
        self.restart()

    def restart(self) -> None:
        self._entries.clear()
        self.due_s = -math.inf
        #: The acceleration that only the poses show, in the world frame, if it is significant.
        self.excess_m_s2: Sequence[float] | None = None
        #: What came with the last pose before that began.
        self.memento: Any = None
        self._first_m_s2: Sequence[float] = ()
        self._since_s = math.inf

    def add(
        self, stamp_s: float, misfit_m: Sequence[float], noise: PoseNoise, memento: Any
    ) -> bool:
        """From `due_s` on. Returns whether the contradiction is confirmed."""
        entries, self.due_s = self._entries, stamp_s + _EVERY_S
        entries.append(last := _Entry(stamp_s, misfit_m, memento))
        # The shortest span over which noise is no larger a doubt than the accelerometer.
        for lag in range(1, (len(entries) + 1) // 2):
            first, middle = entries[-1 - 2 * lag], entries[-1 - lag]
            lag_s = min(stamp_s - middle.stamp_s, middle.stamp_s - first.stamp_s)
            variance_m2 = 6 * noise.position_m**2 + 2 * noise.drift_m2_s * lag_s
            doubt_m_s2 = GATE / 2 * math.sqrt(variance_m2) / lag_s**2
            if lag_s > _LEAST_LAG_S and doubt_m_s2 < _TOLERANCE_M_S2:
                break
        else:
            return False
        excess = curvature(first[:2], middle[:2], last[:2])
        size = math.hypot(*excess)
        if size < math.hypot(_TOLERANCE_M_S2, doubt_m_s2):
            self.excess_m_s2 = None
            return False
        pairs = zip(excess, self._first_m_s2, strict=True) if self.excess_m_s2 else ()
        if sum(a * b for a, b in pairs) <= size * math.hypot(*self._first_m_s2) / 2:
            self._first_m_s2, self._since_s, self.memento = excess, stamp_s, first.memento
        self.excess_m_s2 = excess
        return first.stamp_s >= self._since_s
