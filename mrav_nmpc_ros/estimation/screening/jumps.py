"""Tells motion that the model missed from a pose that has jumped.

A residual within `GATE` standard deviations fits. One beyond that is a suspect, and the next
samples decide: an outlier goes away, real motion keeps growing, and a jump stays as it is.
"""

import math
from collections.abc import Sequence

from mrav_nmpc_ros.estimation.estimate import GATE

Vector = Sequence[float]

_ZERO = (0.0, 0.0, 0.0)
_GROWN = 1.5  # a suspect that has grown by this factor was no jump
_ALIKE = 0.75  # two steps of one motion differ by less than this share of the second
_FASTEST_PER_S = 10.0  # in m or rad: no error of the estimate grows faster
_CONFIRMED_S = 0.2


class JumpGate:
    """For the position, or for the attitude."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        #: What remained of the last residual that was used, and of the last of all.
        self._anchor: Vector = _ZERO
        self._last: Vector = _ZERO
        self._step: Vector = _ZERO
        self._stamp_s = -math.inf
        #: The stamps and residuals of the rejected samples that agree with each other.
        self.suspects: list[tuple[float, Vector]] = []

    def passes(
        self,
        stamp_s: float,
        residual: Vector,
        variance: float,
        step_variance: float,
        may_move: bool = True,
    ) -> bool:
        """`step_variance` is that of the residual's change from one sample to the next. Unless it
        `may_move`, only a residual that fits passes."""
        last, before, suspects = self._last, self._step, self.suspects
        then_s, self._stamp_s = self._stamp_s, stamp_s
        self._last, self._step = residual, _ZERO
        fits = math.hypot(*residual) ** 2 < GATE**2 * variance
        if fits and not suspects:
            return True
        room, size = GATE * math.sqrt(step_variance), math.dist(residual, last)
        if may_move and size < room and not suspects:
            return True
        anchor, elapsed_s = self._anchor, stamp_s - then_s
        offset = math.dist(residual, anchor)
        is_smooth = size < max(room, offset / GATE)
        if not is_smooth:
            self._step = [now - then for now, then in zip(residual, last, strict=True)]
            is_smooth = math.dist(self._step, before) < _ALIKE * size < _FASTEST_PER_S * elapsed_s
        is_back = (fits or (may_move and offset < room)) and offset < size
        first = math.dist(suspects[0][1], anchor) if suspects else 0.0
        if is_back or (may_move and is_smooth and offset > _GROWN * first):
            suspects.clear()
            return True
        if not is_smooth:
            suspects.clear()
        suspects.append((stamp_s, residual))
        del suspects[1:-2]
        return False

    def note_used(self, remaining: Vector) -> None:
        self._anchor = self._last = remaining

    @property
    def lasted_s(self) -> float:
        """For how long the suspects have agreed; zero until that confirms a jump."""
        lasted_s = self._stamp_s - self.suspects[0][0] if len(self.suspects) > 2 else 0.0
        return lasted_s if lasted_s > _CONFIRMED_S - 1e-6 else 0.0
