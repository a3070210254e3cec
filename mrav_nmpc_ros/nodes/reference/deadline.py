"""When an action gives up. A slow one goes on for as long as it gets anywhere."""

import math

PATIENCE_S = 15.0
_PROGRESS_M = 0.1


class Deadline:
    """Only a new least distance puts it off, so a vehicle that circles or sways runs out."""

    def __init__(self) -> None:
        self._least_m = self._end_s = math.inf

    def has_passed(self, now_s: float, remaining_m: float | None) -> bool:
        """None says that the end is not due yet."""
        if remaining_m is None:
            self._least_m = self._end_s = math.inf
        elif remaining_m < self._least_m - _PROGRESS_M or math.isinf(self._end_s):
            self._least_m, self._end_s = remaining_m, now_s + PATIENCE_S
        return now_s > self._end_s
