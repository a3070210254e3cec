"""The accelerometer feels a push from below."""

from mrav_nmpc_ros.safety.guard import Guard, Situation

_PUSH_M_S2 = 3.0


class Impact(Guard):
    def check(self, seen: Situation) -> str:
        is_pushed = seen.estimate.feels and seen.estimate.unexplained_m_s2[2] > _PUSH_M_S2
        return "met the ground" if is_pushed else ""
