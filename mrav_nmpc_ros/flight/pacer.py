"""Decides when a control cycle runs."""

import math


class Pacer:
    """A cycle runs as a gyro sample arrives, so that the command follows the sample closely.

    A timer, with a period of `tick_s`, takes over if the gyro is slower than the control rate, and
    stands in for a sample that is late.
    """

    def __init__(self, rate_hz: float) -> None:
        self.period_s = 1 / rate_hz
        self.tick_s = self.period_s / 2
        self._due_s = self._cycle_s = self._gyro_s = -math.inf
        self._gyro_period_s = 2 * self.period_s
        self._owed = 0.0  # cycles

    @property
    def follows_gyro(self) -> bool:
        return self._gyro_period_s < 1.1 * self.period_s

    def on_gyro(self, now_s: float) -> bool:
        """Whether to run a cycle now. Samples are counted, so jitter cannot shift the phase."""
        gap_s, self._gyro_s = min(abs(now_s - self._gyro_s), 10 * self.period_s), now_s
        self._gyro_period_s += 0.005 * (gap_s - self._gyro_period_s)
        self._gyro_period_s = min(self._gyro_period_s, 2 * self.period_s)
        share = self._gyro_period_s / self.period_s
        self._owed = min(self._owed + (1.0 if share > 0.9 else share), 2.0)
        is_in_burst = abs(now_s - self._cycle_s) < 0.2 * self.period_s
        return self.follows_gyro and self._owed > 0.99 and not is_in_burst and self._start(now_s)

    def on_timer(self, now_s: float) -> bool:
        """Whether to run a cycle now."""
        if self.follows_gyro:
            return abs(now_s - self._cycle_s) > 1.3 * self.period_s and self._start(now_s)
        is_early = 0 < self._due_s - self.tick_s / 2 - now_s < 2 * self.period_s
        return not is_early and self._start(now_s)

    def _start(self, now_s: float) -> bool:
        # After a stall or a jump of the clock, the schedule starts afresh.
        is_on_schedule = abs(now_s - self._due_s) < self.period_s
        self._due_s = (self._due_s if is_on_schedule else now_s) + self.period_s
        self._cycle_s, self._owed = now_s, max(self._owed - 1, 0.0)
        return True
