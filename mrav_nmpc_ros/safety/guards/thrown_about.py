"""Unasked, it has swung to and fro at over 4 rad/s."""

import math

from mrav_nmpc_ros.safety.guard import Guard, Situation
from mrav_nmpc_ros.safety.swings import Swings

_VIOLENT_RAD_S, _LONGEST_HALF_S = 4.0, 0.42


class ThrownAbout(Guard):
    """At the motors' limits, a swing that fast only grows. Its cause is not known."""

    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        self._swings, self._swung_s, self._until_s = Swings(), [-math.inf] * 3, -math.inf

    def check(self, seen: Situation) -> str:
        for axis, peak_rad_s in self._swings.reversals(seen):
            if peak_rad_s > _VIOLENT_RAD_S and seen.is_gentle():
                if seen.now_s - self._swung_s[axis] < _LONGEST_HALF_S:
                    self._until_s = seen.now_s + _LONGEST_HALF_S
                self._swung_s[axis] = seen.now_s
        is_thrown = seen.now_s < self._until_s and not seen.diagnosis.failed_rotors
        return "thrown about" if is_thrown else ""
