"""A gentle flight takes over 80 % of the rotors' thrust."""

from mrav_nmpc_ros.safety.guard import Guard, Situation
from mrav_nmpc_ros.safety.thrust_use import ThrustUse

_MOST = 0.8


class LowThrustMargin(Guard):
    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        self._use = ThrustUse(start)

    def check(self, seen: Situation) -> str:
        self._use.update(seen)
        if self._use.total < _MOST or seen.diagnosis.is_held:
            return ""
        return (
            f"the thrust margin is low: it takes {self._use.total:.0%}; check the battery and load"
        )
