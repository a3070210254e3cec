"""Steady time from a clock that may jump."""

import math

_LONGEST_STEP_S = 0.5
_JITTER_S = 0.02


class SteadyClock:
    """Steady time is the user's, less `offset_s`. It starts at zero and never jumps."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self.now_s = 0.0
        self.offset_s = math.nan
        self.jumps = 0

    @property
    def started(self) -> bool:
        return not math.isnan(self.offset_s)

    def advance(self, now: float, bridge_gaps: bool) -> float:
        """Move to the user's time `now`. Returns the size of the jump, or zero.

        A long step forward may be a jump or a stall. `bridge_gaps` takes it for a jump.
        """
        if not abs(now) < 1e12:
            self.now_s += self._period_s
            return 0.0
        if not self.started:
            self.offset_s = now - self.now_s
        step_s = now - self.offset_s - self.now_s
        if step_s >= -_JITTER_S and (step_s <= _LONGEST_STEP_S or not bridge_gaps):
            self.now_s += max(step_s, 0.0)
            return 0.0
        self.now_s += self._period_s
        self.offset_s = now - self.now_s
        self.jumps += 1
        return step_s
