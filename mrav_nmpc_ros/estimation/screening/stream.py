"""One stream of samples: are its numbers usable, and its stamps on our clock?"""

import math
from typing import Any

import numpy as np

from mrav_nmpc_ros.estimation.estimate import GOOD_FOR_S, LATE_S, Drop, Health

# A stamp further from the controller's clock than this, or older than its input's `max_age_s`, is
# taken to be from another clock.
MAX_AHEAD_S = 0.05
MAX_BEHIND_S = 0.5

_FLOAT = np.dtype(float)
_MEMORY = 20  # samples, in the mean period and delay


class Stream(Health):
    def __init__(self, name: str, max_age_s: float) -> None:
        super().__init__(name)
        self._max_age_s, self._count = max_age_s, 0

    def drop(self, reason: Drop, detail: str = "") -> None:
        self.dropped[reason.value] += 1
        self.fault = reason
        self.fault_text = f"{reason.value}: {detail}" if detail else reason.value

    def numbers(
        self, values: Any, count: int, limit: float, gaps: bool = False
    ) -> list[float] | None:
        """The values as floats; or None, once counted, if they are unusable. `gaps` allows NaN."""
        try:
            if type(values) is not np.ndarray:
                floats = [*map(float, values)]
            elif values.dtype is _FLOAT:
                floats = values.tolist()
            else:
                floats = [*map(float, values.tolist())]
            if math.hypot(*floats) < limit and len(floats) == count:  # as nearly all are
                return floats
        except (TypeError, ValueError, OverflowError):
            self.drop(Drop.NOT_NUMBERS)
            return None
        if len(floats) != count:
            self.drop(Drop.WRONG_LENGTH, f"{len(floats)} values in place of {count}")
            return None
        for value in floats:
            if not -limit < value < limit and not (gaps and math.isnan(value)):
                self.drop(Drop.OUT_OF_RANGE if math.isfinite(value) else Drop.NOT_FINITE)
                return None
        return floats

    def is_timely(self, stamp_s: float, now_s: float, waited_s: float) -> bool:
        """`waited_s` is how long the sample may have waited for this cycle."""
        if stamp_s > self.stamp_s and -self._max_age_s < stamp_s - now_s <= MAX_AHEAD_S:
            return True
        if now_s - MAX_BEHIND_S < stamp_s <= self.stamp_s:
            self.drop(Drop.OUT_OF_ORDER)
        elif not -min(self._max_age_s + waited_s, MAX_BEHIND_S) < stamp_s - now_s <= MAX_AHEAD_S:
            held_up = ", or held up that long" if stamp_s < now_s else ""
            detail = f"{stamp_s - now_s:+.3f} s from the controller's{held_up}"
            self.drop(Drop.OTHER_CLOCK, detail)
        else:
            return True
        return False

    def withdraw_since(self, stamp_s: float) -> None:
        """The samples after this one have turned out not to be good."""
        self.stamp_s = stamp_s

    def accept(self, stamp_s: float, now_s: float) -> None:
        gap_s, count = stamp_s - self.stamp_s, self._count
        if gap_s > LATE_S:
            if gap_s > GOOD_FOR_S + self.mean_period_s:  # that ends a run of good samples
                self.good_since_s = stamp_s
            if count > 1 and self.is_late(stamp_s + self.delay_s):
                self.gap = now_s, gap_s
            gap_s = min(gap_s, GOOD_FOR_S)
        if count:
            self.mean_period_s += (gap_s - self.mean_period_s) / count
        self.delay_s += (now_s - stamp_s - self.delay_s) / (count + 1)
        self.stamp_s, self.fault = stamp_s, None
        if count < _MEMORY:
            self._count += 1
