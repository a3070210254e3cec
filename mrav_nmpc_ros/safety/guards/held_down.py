"""For most of 2.5 s, something has kept it from climbing, as a tether does."""

from mrav_nmpc_ros.safety.guard import Guard, Situation
from mrav_nmpc_ros.safety.persistence import Persistence


class HeldDown(Guard):
    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        self._held = Persistence(start.now_s)

    def check(self, seen: Situation) -> str:
        if not self._held.has_lasted(seen.now_s, seen.diagnosis.is_held):
            return ""
        return "the climb ended early: something holds the vehicle"
