"""For how long the measured height has stayed the same while something else was true."""

import math

from mrav_nmpc_ros.safety.guard import Situation

_STILL_M = 0.02


class Stillness:
    """Heights are raw samples, because the estimate knows nothing of the ground."""

    def __init__(self, start: Situation) -> None:
        noise = start.estimate.pose_noise
        self.band_m = _STILL_M + 4 * math.sqrt(noise.position_m**2 + noise.drift_m2_s / 4)
        self._since_s, self._height_m = math.inf, math.nan

    def duration_s(self, seen: Situation, condition: bool) -> float:
        height_m = seen.estimate.last_pose[2]
        counts = condition and not seen.estimate.pose.is_late(seen.now_s)
        if not (counts and abs(height_m - self._height_m) < self.band_m):
            self._since_s, self._height_m = seen.now_s, height_m
        return seen.now_s - self._since_s
