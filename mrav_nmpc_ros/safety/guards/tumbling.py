"""Unasked, it has kept turning head over heels, at over 15 rad/s, for most of 2.5 s."""

import math

from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.safety.guard import Guard, Situation
from mrav_nmpc_ros.safety.persistence import Persistence

_TUMBLING_RAD_S, _OVER_RAD, _OVER_WITHIN_S = 15.0, math.radians(100), 0.7
_FRESH_S = 0.1


class Tumbling(Guard):
    """In the air it would have fallen 30 m by then. On the ground, its rotors keep it going."""

    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        self._tumble, self._over_s = Persistence(start.now_s), -math.inf

    def check(self, seen: Situation) -> str:
        if seen.estimate.tilt_rad > _OVER_RAD:
            self._over_s = seen.now_s
        # Beyond the gyro's range, the estimate may have any rate.
        has_gyro = seen.now_s - seen.estimate.gyro.stamp_s < _FRESH_S
        rate_rad_s = (
            seen.estimate.last_rate_rad_s if has_gyro else seen.estimate.body_rate_rad_s.tolist()
        )[:2]
        is_tumbling = (
            seen.now_s - self._over_s < _OVER_WITHIN_S
            and math.hypot(*rate_rad_s) > _TUMBLING_RAD_S
            and math.dist(rate_rad_s, seen.horizon.rows[0, rows.BODY_RATE][:2]) > _TUMBLING_RAD_S
        )
        if not self._tumble.has_lasted(seen.now_s, is_tumbling):
            return ""
        return "it tumbles: check the rotors' order and spins"
