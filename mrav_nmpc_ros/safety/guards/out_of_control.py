"""Unasked, it has thrashed at over 2.5 rad/s for most of 3 s, or spun at over 8 for half that."""

import math

from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.safety.guard import Guard, Situation
from mrav_nmpc_ros.safety.persistence import Persistence

_WILD_RAD_S, _HOPELESS_SPIN_RAD_S = 2.5, 8.0


class OutOfControl(Guard):
    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        self._wildness = Persistence(start.now_s)

    def check(self, seen: Situation) -> str:
        rate_rad_s = seen.estimate.body_rate_rad_s.tolist()
        is_wild = (
            math.hypot(*rate_rad_s) > _WILD_RAD_S
            and math.dist(rate_rad_s, seen.horizon.rows[0, rows.BODY_RATE]) > _WILD_RAD_S
            and not (seen.diagnosis.failed_rotors or seen.diagnosis.is_held)
            and not seen.estimate.hover.leans  # it may turn by design
            and not seen.estimate.hover.is_slowing
            and seen.is_gentle()
        )
        pace = 2.0 if abs(rate_rad_s[2]) > _HOPELESS_SPIN_RAD_S else 1.0  # it would soon turn over
        if not self._wildness.has_lasted(seen.now_s, is_wild, pace):
            return ""
        return "it is out of control: check each rotor's spin, the command delay and the inertia"
