"""With less thrust it sinks, by the pose or the accelerometer: it was not on the ground."""

import math

from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.safety.guard import Guard, Situation
from mrav_nmpc_ros.safety.phases import Phase
from mrav_nmpc_ros.safety.stillness import Stillness

_LEGS = 0.1  # of the vehicle's radius: they may give that much, or it may rock back onto them
_FALLING_M_S, _BIAS_M_S2 = 0.5, 0.3


class StillFalling(Guard):
    def __init__(self, start: Situation) -> None:
        # One that has met the ground at a lean comes down further, as it rocks level.
        room_radii = _LEGS + math.sin(min(start.estimate.tilt_rad, math.pi / 2))
        room_m = Stillness(start).band_m + room_radii * start.config.platform.radius_m
        self._lowest_m = start.estimate.last_pose[2] - room_m
        self._gained_m_s, self._then_s = 0.0, start.now_s

    def check(self, seen: Situation) -> str:
        estimate, step_s, self._then_s = seen.estimate, seen.now_s - self._then_s, seen.now_s
        if seen.state.phase is not Phase.EASING_OFF:
            return "still in the air" if estimate.last_pose[2] < self._lowest_m else ""
        if estimate.feels:
            falling_m_s2 = GRAVITY_M_S2 - math.hypot(*estimate.specific_force_m_s2) - _BIAS_M_S2
            self._gained_m_s = max(self._gained_m_s + falling_m_s2 * step_s, 0.0)
        return "still in the air" if self._gained_m_s > _FALLING_M_S else ""
