"""It has not risen after 4 s at flying thrust."""

from mrav_nmpc_ros.safety.guard import Guard, Situation

_PATIENCE_S, _RISEN_M = 4.0, 0.03


class NoLiftOff(Guard):
    def check(self, seen: Situation) -> str:
        is_down = abs(seen.estimate.last_pose[2] - seen.state.ground_m) < _RISEN_M
        if is_down and seen.now_s - seen.state.since_s > _PATIENCE_S:
            return "it did not lift off; check the propellers, mass and thrust_coefficient"
        return ""
