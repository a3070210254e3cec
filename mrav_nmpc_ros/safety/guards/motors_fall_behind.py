"""It sinks, and the motors stay at their hover speed though more is asked of them."""

import math

import numpy as np

from mrav_nmpc_ros.diagnosis.findings import Contact
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.safety.guard import Guard, Situation

_MEMORY_S, _LASTING_S = 2.0, 0.2
_SINKING_M_S, _READINGS = 0.04, 3  # slow telemetry lags the commands too
_ASKED, _REACHED = 1.08, 1.03  # over the usual speeds


class MotorsFallBehind(Guard):
    """A weak battery lowers their top speed, and nothing shows until a hover needs it all."""

    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        self._then_s, self._rotors = start.now_s, len(start.estimate.gains)
        self._start_s = start.now_s
        #: The speeds that are asked for and reached.
        self._usual = np.zeros((2, self._rotors))
        #: Since when each motor has been behind, and how many new readings have shown it.
        self._since_s, self._counts = np.full(self._rotors, math.inf), np.zeros(self._rotors)
        self._last = np.zeros(self._rotors)

    def check(self, seen: Situation) -> str:
        estimate, step_s = seen.estimate, seen.now_s - self._then_s
        if step_s < _LASTING_S / (1 if seen.diagnosis.touch.contact is Contact.FREE else 5):
            return ""
        self._then_s = seen.now_s
        if seen.now_s - estimate.rotors.stamp_s > 2 * _LASTING_S or not len(seen.sent.values):
            return ""
        speeds = np.abs(np.array([seen.sent.values, estimate.readings])[:, : self._rotors])
        if not self._usual.min() > 0:
            self._usual = speeds + 1e-9
        elif (flown_s := seen.now_s - self._start_s) < 2 * _MEMORY_S:  # a mean of all so far
            self._usual += step_s / flown_s * (speeds - self._usual)
            return ""
        asked, reached = speeds / self._usual
        # A reading that drops far, or that repeats, is a fault of one rotor or of its sensor.
        is_behind = (asked > _ASKED) & (reached > 1 / _ASKED) & (reached < _REACHED)
        self._usual += step_s / _MEMORY_S * ~is_behind * (speeds - self._usual)
        self._counts, self._last = is_behind * (self._counts + (speeds[1] != self._last)), speeds[1]
        self._since_s = np.where(is_behind, np.minimum(self._since_s, seen.now_s), math.inf)
        sinking_m_s = seen.horizon.rows[0, rows.VELOCITY][2] - estimate.velocity_m_s[2]
        if sinking_m_s < _SINKING_M_S or seen.diagnosis.touch.external[2] >= 0:
            return ""
        stay_behind = (self._since_s < seen.now_s - _LASTING_S) & (self._counts >= _READINGS)
        if np.count_nonzero(stay_behind) < 2:
            return ""
        return "no thrust margin is left: the motors reach no more speed; check the battery"
