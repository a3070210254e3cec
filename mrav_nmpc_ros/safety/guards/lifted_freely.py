"""It has climbed off what supported it, and nothing has held it back."""

import math

from mrav_nmpc_ros.safety.guard import Guard, Situation
from mrav_nmpc_ros.safety.stillness import Stillness

_FREE_M = 0.06  # no hand gives way so far without a force that shows
_UNPUSHED = 0.25  # of the limit on the contact force


class LiftedFreely(Guard):
    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        self._free_m, self._from_m = _FREE_M + Stillness(start).band_m, math.inf

    def check(self, seen: Situation) -> str:
        touch, height_m = seen.diagnosis.touch, seen.estimate.last_pose[2]
        is_pushed = seen.diagnosis.is_held or abs(touch.push[2]) > _UNPUSHED * touch.limits[2]
        if seen.state.lifted_s is None or is_pushed:
            self._from_m = height_m
        return "it rested on a surface" if height_m > self._from_m + self._free_m else ""
