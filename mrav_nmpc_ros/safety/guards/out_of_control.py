"""Unasked, it has thrashed at over 2.5 rad/s for most of 3 s, or spun at over 8 for half that."""

import math

from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.safety.guard import Guard, Situation

_WILD_RAD_S, _HOPELESS_SPIN_RAD_S = 2.5, 8.0
_MEMORY_S, _MOSTLY = 2.0, 0.7  # righting it, or catching it after a knock, takes less


class OutOfControl(Guard):
    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        self._then_s, self._share = start.now_s, 0.0

    def check(self, seen: Situation) -> str:
        rate_rad_s = seen.estimate.body_rate_rad_s.tolist()
        is_wild = (
            math.hypot(*rate_rad_s) > _WILD_RAD_S
            and math.dist(rate_rad_s, seen.horizon.rows[0, rows.BODY_RATE]) > _WILD_RAD_S
            and not seen.estimate.failed_rotors
            and not seen.estimate.hover.leans  # it may turn by design
            and seen.is_gentle()
        )
        step_s, self._then_s = seen.now_s - self._then_s, seen.now_s
        if abs(rate_rad_s[2]) > _HOPELESS_SPIN_RAD_S:  # it would soon turn over
            step_s *= 2
        self._share += min(step_s / _MEMORY_S, 0.3) * (is_wild - self._share)
        if self._share < _MOSTLY:
            return ""
        return "it is out of control: check each rotor's spin, the command delay and the inertia"
