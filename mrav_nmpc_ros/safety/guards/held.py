"""Something holds it, such as a hand, a wall or a tether."""

from mrav_nmpc_ros.safety.guard import Guard, Situation


class Held(Guard):
    IS_SLOW = True

    def check(self, seen: Situation) -> str:
        return "something holds the vehicle" if seen.diagnosis.is_held else ""
