"""For 2 s, the poses' positions have been good and their attitudes not."""

from mrav_nmpc_ros.safety.guard import Guard, Situation

_LOST_S = 2.0  # a slip of the heading is over, or believed, by then


class AttitudeLost(Guard):
    """The gyro alone keeps the heading, and that does not last."""

    IS_SLOW = True

    def check(self, seen: Situation) -> str:
        pose, attitude = seen.estimate.pose, seen.estimate.attitude
        is_lost = attitude.fault and pose.stamp_s - attitude.stamp_s > _LOST_S
        return f"attitude lost: {attitude.silence(seen.now_s)}" if is_lost else ""
