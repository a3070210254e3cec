"""For 1 s, the poses' stamps have been over 20 ms off the gyro's."""

from mrav_nmpc_ros.safety.guard import Guard, Situation

_OFF_S, _LASTING_S = 0.02, 1.0


class LateStamps(Guard):
    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        self._since_s = start.now_s

    def check(self, seen: Situation) -> str:
        if abs(offset_s := seen.estimate.pose_time_offset_s) < _OFF_S:
            self._since_s = seen.now_s
        if seen.now_s - self._since_s < _LASTING_S:
            return ""
        return f"pose stamps are {-offset_s:+.3f} s off; check the clocks and mocap.delay"
