"""No good pose for `flight.pose_timeout`, or for five of its periods if that is longer."""

from mrav_nmpc_ros.safety.guard import Guard, Situation


class PoseLost(Guard):
    def check(self, seen: Situation) -> str:
        pose = seen.estimate.pose
        is_lost = pose.is_lost(seen.now_s, seen.config["flight.pose_timeout"])
        return (
            f"pose lost: {pose.silence(seen.now_s)}" if is_lost and not seen.is_catching_up else ""
        )
