"""One stream of samples: are its numbers usable, and its stamps on our clock?"""

import math
from typing import Any

import numpy as np

from mrav_nmpc_ros.estimation.estimate import Health

# A stamp further from the controller's clock than this, or older than its input's `max_age_s`, is
# taken to be from another clock.
MAX_AHEAD_S = 0.05
MAX_BEHIND_S = 0.5

_FLOAT = np.dtype(float)
_GAP_S = 0.25  # ends a run of good samples


class Stream(Health):
    def __init__(self, name: str, max_age_s: float) -> None:
        super().__init__(name)
        self._max_age_s = max_age_s

    def drop(self, reason: str, detail: str = "") -> None:
        self.dropped[reason] += 1
        self.fault = f"{reason}: {detail}" if detail else reason

    def numbers(
        self, values: Any, count: int, limit: float, gaps: bool = False
    ) -> list[float] | None:
        """The values as floats; or None, once counted, if they are unusable. `gaps` allows NaN."""
        try:
            is_plain = type(values) is np.ndarray and values.dtype is _FLOAT and values.ndim == 1
            floats = (
                values.tolist()
                if is_plain
                else [*map(float, values.tolist() if type(values) is np.ndarray else values)]
            )
        except (TypeError, ValueError, OverflowError):
            self.drop("not numbers")
            return None
        if len(floats) == count and math.hypot(*floats) < limit:  # as nearly all are
            return floats
        if len(floats) != count:
            self.drop("wrong length", f"{len(floats)} values in place of {count}")
            return None
        for value in floats:
            if not -limit < value < limit and not (gaps and math.isnan(value)):
                self.drop("out of range" if math.isfinite(value) else "not finite")
                return None
        return floats

    def is_timely(self, stamp_s: float, now_s: float, waited_s: float) -> bool:
        """`waited_s` is how long the sample may have waited for this cycle."""
        if stamp_s > self.stamp_s and -self._max_age_s < stamp_s - now_s <= MAX_AHEAD_S:
            return True
        if now_s - MAX_BEHIND_S < stamp_s <= self.stamp_s:
            self.drop("out of order")
        elif not -min(self._max_age_s + waited_s, MAX_BEHIND_S) < stamp_s - now_s <= MAX_AHEAD_S:
            held_up = ", or held up that long" if stamp_s < now_s else ""
            detail = f"{stamp_s - now_s:+.3f} s from the controller's{held_up}"
            self.drop("stamp from another clock", detail)
        else:
            return True
        return False

    def accept(self, stamp_s: float) -> None:
        gap_s = stamp_s - self.stamp_s
        if gap_s <= _GAP_S and self.period_s < math.inf:
            self.period_s += 0.05 * (gap_s - self.period_s)
        else:
            self.period_s = gap_s
            self.good_since_s = stamp_s if gap_s > _GAP_S else self.good_since_s
        self.stamp_s, self.fault = stamp_s, ""
