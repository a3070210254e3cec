"""Above the known ground, something from below has stopped its descent."""

from mrav_nmpc_ros.diagnosis.findings import Contact
from mrav_nmpc_ros.safety.guard import Guard, Situation
from mrav_nmpc_ros.safety.stillness import Stillness

_STILL_S = 0.5


class Supported(Guard):
    """It may be a table, a hand or a net. Only the first is a place to stop the rotors."""

    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        self._still = Stillness(start)

    def check(self, seen: Situation) -> str:
        touch = seen.diagnosis.touch
        is_stopped = touch.contact is not Contact.FREE and touch.external[2] > 0
        is_stopped &= (
            seen.state.lifted_s is None and seen.horizon.rows[0, 2] < seen.estimate.position_m[2]
        )
        return "supported" if self._still.duration_s(seen, bool(is_stopped)) > _STILL_S else ""
