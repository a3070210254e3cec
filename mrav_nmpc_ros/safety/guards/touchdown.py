"""It stays above its reference, on too little thrust to fly."""

import math

from mrav_nmpc_ros.model.dynamics import THRUST_SCALE
from mrav_nmpc_ros.safety.guard import Guard, Situation
from mrav_nmpc_ros.safety.stillness import Stillness

_LOW_THRUST = 0.8  # of what hovering took
_STILL_S = 0.3


class Touchdown(Guard):
    def __init__(self, start: Situation) -> None:
        self._still = Stillness(start)
        # Those of free flight, which contact with the ground would distort.
        self._scale = float(start.estimate.disturbance[THRUST_SCALE])
        self._gains = start.estimate.gains.copy()

    def check(self, seen: Situation) -> str:
        estimate, platform = seen.estimate, seen.config.platform
        thrust_n = platform.thrust_body_n(estimate.speeds_rad_s, self._gains, estimate.angles_rad)
        is_light = math.hypot(*thrust_n) * self._scale < _LOW_THRUST * platform.weight_n
        # At the top of a climb that is being braked, all but this can hold in the air.
        is_held_up = estimate.last_pose[2] - seen.horizon.rows[0, 2] > self._still.band_m
        return (
            "touched down"
            if self._still.duration_s(seen, is_light and is_held_up) > _STILL_S
            else ""
        )
