"""Decides when a control cycle runs."""

import math

# In periods of the control rate.
_PATIENCE = 1.4  # how long after a cycle the next gyro sample counts as late
_BURST = 0.2  # what comes this soon after a cycle had queued up behind it
_SLOWEST_GYRO = 1.1
_BEHIND = 2.0  # a sample that is this much older than usual has others waiting behind it
_CATCHING_UP = 10.0  # how long it then stays on the timer, which empties the queue


class Pacer:
    """A cycle runs as a gyro sample arrives, so that the command follows the sample closely.

    A timer takes over if the gyro is late, or slower than the control rate. Give it the period
    `timer_period_s`, and restart it with each cycle that the gyro starts: it then never wakes
    the process while the gyro keeps time. A process that has fallen behind its samples runs on the
    timer too, whose calls wait their turn: a cycle for each sample would keep it behind.
    """

    def __init__(self, rate_hz: float) -> None:
        self.period_s = self.timer_period_s = 1 / rate_hz
        self._cycle_s = self._gyro_s = -math.inf
        self._gyro_period = 2.0
        self._owed = 0.0  # cycles
        self._usual_age_s, self._behind_s = math.inf, -math.inf

    def on_gyro(self, now_s: float, stamp_s: float) -> bool:
        """Whether to run a cycle now. Samples are counted, so jitter cannot shift the phase."""
        gap = min(abs(now_s - self._gyro_s) / self.period_s, 10.0)
        self._gyro_s = now_s
        self._gyro_period = min(self._gyro_period + 0.005 * (gap - self._gyro_period), 2.0)
        # A gyro at about the control rate starts a cycle with every sample.
        share = 1.0 if self._gyro_period > 0.9 else self._gyro_period
        self._owed = min(self._owed + share, 2.0)
        is_due = self._gyro_period < _SLOWEST_GYRO and self._owed > 0.99
        is_behind = self._is_behind(now_s, stamp_s)
        return is_due and not is_behind and self._start(now_s, _PATIENCE * self.period_s)

    def on_timer(self, now_s: float) -> bool:
        """Whether to run a cycle now."""
        return self._start(now_s, self.period_s)

    def _is_behind(self, now_s: float, stamp_s: float) -> bool:
        # The usual age is the link's delay: the least age, rising slowly in case a clock was set.
        extra_s = max(now_s - stamp_s - self._usual_age_s, 0.0)
        self._usual_age_s = now_s - stamp_s - 0.9998 * extra_s
        if extra_s > _BEHIND * self.period_s:
            self._behind_s = now_s
        return abs(now_s - self._behind_s) < _CATCHING_UP * self.period_s

    def _start(self, now_s: float, timer_period_s: float) -> bool:
        if abs(now_s - self._cycle_s) < _BURST * self.period_s:
            return False
        self._cycle_s, self.timer_period_s = now_s, timer_period_s
        self._owed = max(self._owed - 1, 0.0)
        return True
