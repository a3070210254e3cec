"""With all rotors working, it has spun for 0.5 s, unasked."""

from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.safety.guard import Guard, Situation

_SPIN_RAD_S, _LASTING_S = 4.0, 0.5
_YAW_RATE = rows.BODY_RATE.start + 2


class Spinning(Guard):
    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        self._since_s = start.now_s

    def check(self, seen: Situation) -> str:
        rate_rad_s = seen.estimate.body_rate_rad_s.item(2)
        is_asked = abs(rate_rad_s - seen.horizon.rows.item(0, _YAW_RATE)) < _SPIN_RAD_S
        if (
            is_asked
            or abs(rate_rad_s) < _SPIN_RAD_S
            or seen.diagnosis.failed_rotors
            or seen.estimate.hover.is_slowing
            or not seen.is_gentle()
        ):
            self._since_s = seen.now_s
        if seen.now_s - self._since_s < _LASTING_S:
            return ""
        return f"it spins: at {rate_rad_s:.0f} rad/s; check each rotor's spin, and the propellers"
