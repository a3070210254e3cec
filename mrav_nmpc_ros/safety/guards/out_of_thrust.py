"""A gentle flight takes over 93 % of the rotors' thrust, or it sinks with a rotor at its limit."""

from mrav_nmpc_ros.safety.guard import Guard, Situation
from mrav_nmpc_ros.safety.thrust_use import ThrustUse

_MOST, _BUSY, _SUNK_M = 0.93, 0.85, 0.3


class OutOfThrust(Guard):
    """It still has enough to brake a slow descent."""

    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        self._use = ThrustUse(start)

    def check(self, seen: Situation) -> str:
        use, estimate = self._use, seen.estimate
        use.update(seen)
        sunk_m = seen.horizon.wanted_m.item(2) - estimate.position_m.item(2)
        is_sinking = sunk_m > _SUNK_M and estimate.velocity_m_s[2] < 0 and use.busiest > _BUSY
        is_spent = use.total > _MOST and not seen.diagnosis.is_held
        if (is_spent or is_sinking) and not estimate.hover.stopped:
            return "no thrust margin is left: check the battery and the load"
        return ""
