"""PX4's stamps on our clock."""

import math
from collections import deque

_WINDOW_S = 0.25


class Px4Stamps:
    """The offset is that of the quickest recent message.

    PX4's own time synchronisation may be off, takes seconds to settle, and steps when it restarts.
    This keeps the spacing of its stamps, and depends on none of that.
    """

    def __init__(self, link_delay_s: float) -> None:
        self._link_delay_s = link_delay_s
        self._candidates: deque[tuple[float, float]] = deque()  # arrival and offset, both rising
        self._last_s = -math.inf

    def convert(self, stamp_us: int, arrival_s: float) -> float:
        offset_s, candidates = arrival_s - stamp_us * 1e-6, self._candidates
        if candidates and abs(offset_s - candidates[0][1]) > _WINDOW_S:  # one of the clocks stepped
            candidates.clear()
            self._last_s = -math.inf
        while candidates and candidates[-1][1] >= offset_s:
            candidates.pop()
        candidates.append((arrival_s, offset_s))
        while candidates[0][0] < arrival_s - _WINDOW_S:
            candidates.popleft()
        self._last_s = max(
            stamp_us * 1e-6 + candidates[0][1] - self._link_delay_s, self._last_s + 1e-5
        )
        return self._last_s
