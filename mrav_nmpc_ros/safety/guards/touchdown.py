"""At the height of the ground, it stays above its reference, on too little thrust to fly."""

import math

from mrav_nmpc_ros.safety.guard import Guard, Situation
from mrav_nmpc_ros.safety.stillness import Stillness

_LOW_THRUST = 0.8  # of what hovering took
_STILL_S = 0.3


class Touchdown(Guard):
    def __init__(self, start: Situation) -> None:
        self._still = Stillness(start)
        # Those of free flight, which contact with the ground would distort.
        self._hover_n = start.estimate.hover_thrust_n(start.config.platform.weight_n)
        self._gains = start.estimate.gains.copy()

    def check(self, seen: Situation) -> str:
        estimate, platform = seen.estimate, seen.config.platform
        thrust_n = platform.thrust_body_n(estimate.speeds_rad_s, self._gains, estimate.angles_rad)
        is_light = math.hypot(*thrust_n) < _LOW_THRUST * self._hover_n
        # At the top of a climb that is being braked, all but this can hold in the air.
        is_held_up = estimate.last_pose[2] - seen.horizon.rows[0, 2] > self._still.band_m
        # Away from the ground a hand looks the same, and `supported` tests that if it can.
        is_down = is_light and is_held_up and (seen.may_touch_down() or estimate.hover.spins)
        return "touched down" if self._still.duration_s(seen, is_down) > _STILL_S else ""
