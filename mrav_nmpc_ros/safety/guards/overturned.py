"""It has lain upside down for 1 s."""

import math

from mrav_nmpc_ros.safety.guard import Guard, Situation
from mrav_nmpc_ros.safety.stillness import Stillness

_OVER_RAD, _LYING_S = math.radians(120), 1.0


class Overturned(Guard):
    def __init__(self, start: Situation) -> None:
        self._still = Stillness(start)

    def check(self, seen: Situation) -> str:
        is_over = seen.estimate.tilt_rad > _OVER_RAD
        return "it lies upside down" if self._still.duration_s(seen, is_over) > _LYING_S else ""
