"""For 1 s, an external force or torque has acted on it."""

from mrav_nmpc_ros.diagnosis.findings import Contact
from mrav_nmpc_ros.safety.guard import Guard, Situation


class Touched(Guard):
    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        self._since_s = start.now_s

    def check(self, seen: Situation) -> str:
        if seen.diagnosis.touch.contact is not Contact.TOUCHED or seen.diagnosis.touch.is_intended:
            self._since_s = seen.now_s
        has_lasted = seen.now_s > self._since_s + 1.0
        return "something touches the vehicle, or it carries a load" if has_lasted else ""
