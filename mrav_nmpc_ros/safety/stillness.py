"""For how long the measured height has stayed the same while something else was true."""

import math

from mrav_nmpc_ros.safety.guard import Situation

_STILL_M, _NOISE_DEVIATIONS = 0.02, 4
_FRESH_POSE_S = 0.15


class Stillness:
    """Heights are raw samples, because the estimate knows nothing of the ground."""

    def __init__(self, start: Situation) -> None:
        self.band_m = _STILL_M + _NOISE_DEVIATIONS * start.config["estimator.position_noise"]
        self._since_s, self._height_m = math.inf, math.nan

    def duration_s(self, seen: Situation, condition: bool) -> float:
        height_m = seen.estimate.last_pose[2]
        counts = condition and seen.now_s - seen.estimate.pose.stamp_s < _FRESH_POSE_S
        if not (counts and abs(height_m - self._height_m) < self.band_m):
            self._since_s, self._height_m = seen.now_s, height_m
        return seen.now_s - self._since_s
