"""Steady time from a clock that may jump."""

import math
from collections.abc import Callable

_JITTER_S = 0.02
_SUSPICIOUS_S = 0.1
_LONGEST_STALL_S = 0.5


class SteadyClock:
    """Steady time is the user's, less `offset_s`. It starts at zero and never jumps."""

    def __init__(self, period_s: float, timer: Callable[[], float] | None) -> None:
        self._period_s, self._timer = period_s, timer or (lambda: 0.0)
        self._timed_s = 0.0
        self.now_s = 0.0
        self.offset_s = math.nan
        self.jumps = 0

    @property
    def started(self) -> bool:
        return not math.isnan(self.offset_s)

    def advance(self, now: float, oldest_sample: float, in_flight: bool) -> float:
        """Move to the user's time `now`. Returns the size of the jump, or zero.

        A long step forward is a stall, and no jump, if `timer` has moved too, or if there is a
        sample from within it. On the ground it does not matter which it is.
        """
        before_s, self._timed_s = self._timed_s, self._timer()
        if not abs(now) < 1e12:
            self.now_s += self._period_s
            return 0.0
        if not self.started:
            self.offset_s = now - self.now_s
        step_s = now - self.offset_s - self.now_s
        has_passed = max(self._timed_s - before_s, now - oldest_sample) > step_s / 2
        is_real = step_s < _SUSPICIOUS_S or (has_passed and step_s < _LONGEST_STALL_S)
        if step_s >= -_JITTER_S and (is_real or not in_flight):
            self.now_s += max(step_s, 0.0)
            return 0.0
        self.now_s += self._period_s
        self.offset_s = now - self.now_s
        self.jumps += 1
        return step_s
