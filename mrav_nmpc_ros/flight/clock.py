"""Steady time from a clock that may jump."""

import math
from collections.abc import Callable

_JITTER_S = 0.02
_SUSPICIOUS_S = 0.1
_LONGEST_STALL_S = 0.5
_CATCH_UP_S, _LONGEST_CATCH_UP_S = 0.04, 0.6


class SteadyClock:
    """Steady time is the user's, less `offset_s`. It starts at zero and never jumps."""

    def __init__(self, period_s: float, timer: Callable[[], float] | None) -> None:
        self._period_s, self._timer = period_s, timer or (lambda: 0.0)
        self._timed_s = 0.0
        self._stalled_s, self._caught_up_s = -math.inf, 0.0
        self.now_s = 0.0
        self.offset_s = math.nan
        self.jumps = 0

    @property
    def started(self) -> bool:
        return not math.isnan(self.offset_s)

    def snap(self, expected_s: float) -> float:
        """A cycle that comes when it was expected is solved for that very instant."""
        return expected_s if abs(self.now_s - expected_s) <= self._period_s / 2 else self.now_s

    def advance(self, now: float, oldest_sample: float, armed: bool) -> tuple[float, float, bool]:
        """To the user's `now`. Returns `now_s`, any jump, and whether a stall has just ended."""
        jump_s, now_s = self._advance(now, oldest_sample, armed), self.now_s
        if now_s - self._stalled_s > _CATCH_UP_S or now_s - self._caught_up_s > _LONGEST_CATCH_UP_S:
            self._caught_up_s = now_s
        return now_s, jump_s, self._caught_up_s < now_s

    def _advance(self, now: float, oldest_sample: float, armed: bool) -> float:
        """A long step forward is a stall, and no jump, if `timer` has moved too, or if there is a
        sample from within it. On the ground it does not matter which it is."""
        before_s, self._timed_s = self._timed_s, self._timer()
        if not abs(now) < 1e12:
            self.now_s += self._period_s
            return 0.0
        if not self.started:
            self.offset_s = now - self.now_s
        step_s = now - self.offset_s - self.now_s
        has_passed = max(self._timed_s - before_s, now - oldest_sample) > step_s / 2
        is_real = step_s < _SUSPICIOUS_S or (has_passed and step_s < _LONGEST_STALL_S)
        if step_s >= -_JITTER_S and (is_real or not armed):
            self.now_s += max(step_s, 0.0)
            if step_s > _SUSPICIOUS_S and armed:
                self._stalled_s = self.now_s
            return 0.0
        self.now_s += self._period_s
        self.offset_s = now - self.now_s
        self.jumps += 1
        return step_s
