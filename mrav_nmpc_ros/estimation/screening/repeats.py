"""Notices a sensor that repeats itself. Some drivers do so when they have nothing to say."""

import math
from collections import deque
from collections.abc import Sequence


class FreezeGate:
    """A source with noise does not repeat itself by chance. One without, such as a simulator, does
    so at rest, and is only doubted where the vehicle should be moving."""

    def __init__(self, memory: int) -> None:
        self.last: Sequence[float] = [math.nan] * 3
        self._recent = deque[Sequence[float]](maxlen=memory)
        self._change = (0.0, 0.0, 0.0)
        self._reversals = 0.0
        self.is_noisy = self._is_frozen = False

    def passes(self, values: Sequence[float], may_be_at_rest: bool) -> bool:
        """Once a value has been doubted, it stays so until it changes."""
        if values == (last := self.last):
            self._is_frozen = self._is_frozen or not may_be_at_rest
            return not self._is_frozen
        if self.is_noisy and not may_be_at_rest and values in self._recent:
            return False
        self._recent.append(values)
        self.last, self._is_frozen = values, False
        if self.is_noisy:
            return True
        bx, by, bz = self._change
        x, y, z = self._change = (values[0] - last[0], values[1] - last[1], values[2] - last[2])
        # Noise reverses the direction of most steps, and motion of almost none.
        self._reversals += 0.05 * ((x * bx + y * by + z * bz < -1e-12) - self._reversals)
        self.is_noisy = self._reversals > 0.45
        return True
