"""Finds the turning points of the body rates."""

from collections.abc import Iterator

from mrav_nmpc_ros.safety.guard import Situation

_SWING_RAD_S = 1.0


class Swings:
    def __init__(self) -> None:
        # For each axis: the way that the rate is going, and the furthest that it has got.
        self._ways, self._peaks_rad_s = [1.0] * 3, [0.0] * 3

    def reversals(self, seen: Situation) -> Iterator[tuple[int, float]]:
        """Each axis whose rate has just come back from a peak, and the size of that peak."""
        if seen.may_touch_down():  # it may be rocking on its legs
            return
        if seen.plan and seen.plan.is_limited:  # it swerves, though the reference does not
            return
        for axis, rate_rad_s in enumerate(seen.estimate.body_rate_rad_s.tolist()):
            peak_rad_s = self._peaks_rad_s[axis]
            back_rad_s = self._ways[axis] * (peak_rad_s - rate_rad_s)
            if not 0 <= back_rad_s <= _SWING_RAD_S:
                self._peaks_rad_s[axis] = rate_rad_s
            if back_rad_s > _SWING_RAD_S:
                self._ways[axis] *= -1
                yield axis, abs(peak_rad_s)
