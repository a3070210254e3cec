"""It sinks, and the motors stay at their hover speed though more is asked of them."""

import math

import numpy as np

from mrav_nmpc_ros.safety.guard import Guard, Situation

_MEMORY_S, _LASTING_S = 2.0, 0.2
_ASKED, _REACHED = 1.07, 1.02  # over the usual speeds


class MotorsFallBehind(Guard):
    """A weak battery lowers their top speed, and nothing shows until a hover needs it all."""

    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        self._then_s = self._since_s = start.now_s
        self._rotors, self._reached = len(start.estimate.gains), math.nan
        #: The speeds that are asked for and reached, summed over the rotors.
        self._usual = np.full(2, math.nan)

    def check(self, seen: Situation) -> str:
        estimate, step_s, self._then_s = seen.estimate, seen.now_s - self._then_s, seen.now_s
        is_sinking = seen.diagnosis.touch.external[2] < 0 and estimate.velocity_m_s[2] < 0
        is_fresh = seen.now_s - estimate.rotors.stamp_s < _LASTING_S
        if not (is_fresh and self._escs_are_behind(seen, step_s) and is_sinking):
            self._since_s = seen.now_s
        if seen.now_s - self._since_s < _LASTING_S:
            return ""
        return "no thrust margin is left: the motors reach no more speed; check the battery"

    def _escs_are_behind(self, seen: Situation, step_s: float) -> bool:
        n, before = self._rotors, self._reached
        asked = sum(map(abs, seen.sent.values.tolist()[:n]))
        self._reached = reached = sum(map(abs, seen.estimate.readings[:n]))
        if not self._usual.min() > 0:
            self._usual[:] = asked, reached
        usual_asked, usual_reached = self._usual.tolist()
        # Readings that drop far, or that repeat, are a fault of the telemetry or of one rotor.
        is_stuck = 1 / _ASKED < reached / (usual_reached + 1e-9) < _REACHED and reached != before
        if asked > _ASKED * usual_asked and is_stuck:
            return True
        self._usual += step_s / _MEMORY_S * ((asked, reached) - self._usual)
        return False
