"""Mends the stamps of poses that a stalled link delivers all at once.

Most drivers stamp a pose on arrival, so those of a burst claim nearly the same instant. They were
taken one period apart, and the last is the newest.
"""

import math
from typing import Any

Sample = tuple[float, Any]

_EARLY, _LATE = 0.5, 1.8  # periods since the last pose
_KEPT = 6  # of a burst; older ones add nothing
_STALL_S = 0.04


class BurstMender:
    def __init__(self) -> None:
        self._period_s, self._count = math.inf, 0
        self._stamp_s = self._used_s = self._arrived_s = -math.inf
        self._held: list[Sample] = []
        #: Whether the last burst had every pose of its stall.
        self._keeps_all = False
        #: When the link last stalled, and for how long.
        self.stall = -math.inf, 0.0

    def add(self, stamp_s: float, pose: Any, now_s: float) -> list[Sample]:
        """Returns those that can be used now. One that is off the beat waits for any others."""
        gap_s = stamp_s - self._stamp_s
        if not 0 <= gap_s < 0.5:
            if abs(gap_s) >= 0.5:
                self._stamp_s = stamp_s
            return [*self._release(now_s), (stamp_s, pose)]
        self._count = min(self._count + 1, 200)
        period_s = self._period_s if self._count > 1 else gap_s
        self._period_s, self._stamp_s = period_s + (gap_s - period_s) / self._count, stamp_s
        if self._count < 10 or _EARLY * period_s <= gap_s <= _LATE * period_s:
            samples = self._release(now_s) if self._held else []
            self._used_s = stamp_s
            return [*samples, (stamp_s, pose)]
        samples = self._release(now_s) if gap_s > period_s else []
        self._held.append((stamp_s, pose))
        self._arrived_s = now_s
        return samples

    def due(self, now_s: float) -> list[Sample]:
        """Those that have waited long enough."""
        is_over = self._held and now_s - self._arrived_s > _EARLY * self._period_s
        return self._release(now_s) if is_over else []

    def _release(self, now_s: float) -> list[Sample]:
        held, self._held, period_s = self._held, [], self._period_s
        if not held:
            return []
        last_s = held[-1][0]
        stall_s = held[0][0] - self._used_s
        is_short = stall_s - len(held) * period_s > max(_STALL_S / 2, 2 * period_s)
        if is_short and self._keeps_all:  # so tracking was lost in this stall, at either end
            self._keeps_all = False
            return []
        if len(held) > 1:
            if len(held) > 2 and stall_s > _STALL_S:
                self.stall, self._keeps_all = (now_s, stall_s), not is_short
            last_s = min(max(self._used_s + len(held) * period_s, last_s - period_s), last_s)
        self._used_s = last_s
        return [
            (last_s - (len(held) - 1 - k) * period_s, pose) for k, (_, pose) in enumerate(held)
        ][-_KEPT:]
