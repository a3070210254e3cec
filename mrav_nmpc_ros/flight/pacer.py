"""Decides when a control cycle runs."""

import math


class Pacer:
    """A cycle runs as a gyro sample arrives, so that the command follows the sample closely.

    A timer at the control rate takes over if the gyro is slower than that, or stops.
    """

    def __init__(self, rate_hz: float) -> None:
        self.period_s = 1 / rate_hz
        self._due_s = self._gyro_s = -math.inf
        self._gyro_period_s = 2 * self.period_s

    @property
    def follows_gyro(self) -> bool:
        return self._gyro_period_s < 1.03 * self.period_s

    def on_gyro(self, now_s: float) -> bool:
        """Whether to run a cycle now."""
        gap_s, self._gyro_s = min(abs(now_s - self._gyro_s), 3 * self.period_s), now_s
        self._gyro_period_s += 0.01 * (gap_s - self._gyro_period_s)
        return self.follows_gyro and self._start(now_s, -self._gyro_period_s / 2)

    def on_timer(self, now_s: float) -> bool:
        """Whether to run a cycle now."""
        return self._start(now_s, (0.6 if self.follows_gyro else -0.9) * self.period_s)

    def _start(self, now_s: float, lateness_s: float) -> bool:
        late_s = now_s - self._due_s
        if -2 * self.period_s < late_s < lateness_s:
            return False
        # Drifting towards the samples' phase keeps them away from the edge of the window. After
        # a stall or a jump of the clock, the schedule starts afresh.
        self._due_s = self._due_s + 0.02 * late_s if abs(late_s) < self.period_s else now_s
        self._due_s += self.period_s
        return True
