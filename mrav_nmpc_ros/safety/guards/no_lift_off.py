"""It has not risen after 4 s at flying thrust, and nothing seems to hold it."""

from mrav_nmpc_ros.safety.guard import Guard, Situation

_PATIENCE_S, _RISEN_M = 4.0, 0.03


class NoLiftOff(Guard):
    def __init__(self, start: Situation) -> None:
        self._is_down = True

    def check(self, seen: Situation) -> str:
        verdict = seen.diagnosis.verdict
        self._is_down &= not (verdict.was_held or verdict.is_up)
        is_low = abs(seen.estimate.last_pose[2] - seen.state.ground_m) < _RISEN_M
        if self._is_down and is_low and seen.now_s - seen.state.since_s > _PATIENCE_S:
            return "it did not lift off; check the propellers, mass and thrust_coefficient"
        return ""
