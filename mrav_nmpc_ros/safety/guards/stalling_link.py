"""Poses come in bursts, stamped on arrival."""

from mrav_nmpc_ros.safety.guard import Guard, Situation

_RECENT_S = 3.0


class StallingLink(Guard):
    IS_SLOW = True

    def check(self, seen: Situation) -> str:
        at_s, length_s = seen.estimate.pose_stall
        if seen.now_s - at_s > _RECENT_S:
            return ""
        return (
            f"the pose link stalls, for {length_s:.2f} s: use a cable, or stamp poses at the source"
        )
