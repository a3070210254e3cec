"""It is landing in a steady spin, and that slows faster than the air could slow it."""

import math

from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.safety.guard import Guard, Situation

_BRAKED, _BY_AIR_PER_S, _LEAST_RAD_S, _WOBBLE_RAD_S2 = 0.92, 0.5, 5.0, 30.0
_UPRIGHT_RAD, _STEADY_S, _ARRESTED = math.radians(30), 1.0, 0.5


class SpinBraked(Guard):
    """The legs have met the ground. The NMPC would fight it, and throw the vehicle over."""

    def __init__(self, start: Situation) -> None:
        self._then_s = self._upset_s = start.now_s
        self._free_rad_s = 0.0

    def check(self, seen: Situation) -> str:
        estimate, step_s, self._then_s = seen.estimate, seen.now_s - self._then_s, seen.now_s
        if not (estimate.hover.spins and seen.diagnosis.failed_rotors):
            self._upset_s = seen.now_s
            return ""
        rate_rad_s = math.hypot(*estimate.body_rate_rad_s)
        # A slow spin wobbles in the air too. Away from the take-off height, allow for that.
        is_low = seen.may_touch_down()
        slowing_rad_s2 = _BY_AIR_PER_S * self._free_rad_s + (not is_low) * _WOBBLE_RAD_S2
        self._free_rad_s = max(rate_rad_s, self._free_rad_s - slowing_rad_s2 * step_s)
        if estimate.tilt_rad > _UPRIGHT_RAD + estimate.hover.tilt_rad:
            self._upset_s = seen.now_s
        # A recovery slows the rates too. Away from the take-off height, it must be well over.
        if seen.now_s - self._upset_s < _STEADY_S and not is_low:
            self._free_rad_s = rate_rad_s
        is_braked = rate_rad_s < _BRAKED * self._free_rad_s and self._free_rad_s > _LEAST_RAD_S
        is_held_up = estimate.last_pose[2] > seen.horizon.rows[0, 2] - 0.1
        asked_m_s = seen.horizon.rows[0, rows.VELOCITY][2]
        is_sinking = asked_m_s < 0 and math.hypot(*estimate.velocity_m_s[:2]) < 0.7
        is_held_up &= is_low or estimate.velocity_m_s[2] > _ARRESTED * asked_m_s
        return "touched down" if is_braked and is_held_up and is_sinking else ""
