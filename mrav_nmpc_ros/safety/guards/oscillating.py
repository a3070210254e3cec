"""Unasked, it has rocked to and fro at over 1.2 Hz: four times by 1 rad/s, or once at 4."""

import math

from mrav_nmpc_ros.safety.guard import Guard, Situation

_SWING_RAD_S, _HALVES, _LONGEST_HALF_S = 1.0, 8, 0.42
_VIOLENT_RAD_S = 4.0  # at the motors' limits, a swing that fast only grows


class Oscillating(Guard):
    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        # For each axis: the way that the rate is going, its furthest, when it turned, how often.
        self._axes = [[1.0, 0.0, -math.inf, 0] for _ in range(3)]
        self._until_s = -math.inf

    def check(self, seen: Situation) -> str:
        if seen.may_touch_down():  # it may be rocking on its legs
            return ""
        for axis, rate_rad_s in zip(
            self._axes, seen.estimate.body_rate_rad_s.tolist(), strict=True
        ):
            back_rad_s = axis[0] * (axis[1] - rate_rad_s)
            if back_rad_s < 0:
                axis[1] = rate_rad_s
            elif back_rad_s > _SWING_RAD_S:
                goes_on = seen.now_s - axis[2] < _LONGEST_HALF_S and seen.is_gentle()
                is_violent = abs(axis[1]) > _VIOLENT_RAD_S and seen.is_gentle()
                halves = goes_on * axis[3] + (_HALVES // 2 if is_violent else 1)
                axis[:] = -axis[0], rate_rad_s, seen.now_s, halves
                if axis[3] >= _HALVES and not seen.diagnosis.failed_rotors:
                    self._until_s = seen.now_s + _LONGEST_HALF_S
        if seen.now_s > self._until_s:
            return ""
        return "it oscillates: check controller.command_delay, the motors' lag and platform.inertia"
