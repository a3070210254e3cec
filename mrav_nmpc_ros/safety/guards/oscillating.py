"""Unasked and untouched, it has rocked to and fro four times, at over 1.2 Hz."""

import math

from mrav_nmpc_ros.safety.guard import Guard, Situation
from mrav_nmpc_ros.safety.swings import Swings

_HALVES, _LONGEST_HALF_S = 8, 0.42


class Oscillating(Guard):
    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        self._swings, self._reversed_s, self._halves = Swings(), [-math.inf] * 3, [0] * 3
        self._until_s = -math.inf

    def check(self, seen: Situation) -> str:
        if seen.diagnosis.is_held or seen.diagnosis.suspect:
            self._halves = [0] * 3
        for axis, _ in self._swings.reversals(seen):
            goes_on = seen.now_s - self._reversed_s[axis] < _LONGEST_HALF_S and seen.is_gentle()
            self._halves[axis] = goes_on * self._halves[axis] + 1
            self._reversed_s[axis] = seen.now_s
            if self._halves[axis] >= _HALVES and not seen.diagnosis.failed_rotors:
                self._until_s = seen.now_s + _LONGEST_HALF_S
        if seen.now_s > self._until_s:
            return ""
        return "it oscillates: check controller.command_delay, the motors' lag and platform.inertia"
