"""Decides when a descent is over: by the measured height, or without a pose by dead reckoning."""

import math

from mrav_nmpc_ros.estimation.estimator import Estimator
from mrav_nmpc_ros.model.platform import Platform

_LOW_THRUST = 0.8  # of what hovering took
_STILL_M, _STILL_S = 0.02, 0.3
_NOISE_DEVIATIONS = 4
_FRESH_POSE_S = 0.15
_BLIND_MARGIN_M, _BLIND_MARGIN_SHARE = 0.3, 0.15
_BLIND_FADE_S = 1.5


class Stillness:
    """For how long the measured height has stayed the same while something else was true.

    Heights are raw samples, because the estimate knows nothing of the ground.
    """

    def __init__(self, estimator: Estimator, noise_m: float) -> None:
        self._estimator = estimator
        self.band_m = _STILL_M + _NOISE_DEVIATIONS * noise_m
        self._since_s, self._height_m = math.inf, math.nan

    def duration_s(self, now_s: float, condition: bool) -> float:
        height_m = self._estimator.last_pose[2]
        is_fresh = now_s - self._estimator.pose.stamp_s < _FRESH_POSE_S
        if not (condition and is_fresh and abs(height_m - self._height_m) < self.band_m):
            self._since_s, self._height_m = now_s, height_m
        return now_s - self._since_s


class Touchdown:
    """The vehicle is down once it stays above its reference, on too little thrust to fly."""

    def __init__(self, platform: Platform, estimator: Estimator, noise_m: float) -> None:
        self._platform, self._estimator = platform, estimator
        self._stillness = Stillness(estimator, noise_m)
        #: The thrust scale in free flight, which contact with the ground would distort.
        self._scale = estimator.thrust_scale

    def detected(self, now_s: float, reference_height_m: float) -> bool:
        estimator = self._estimator
        thrust_n = math.hypot(*estimator.thrust_body_n())
        is_light = thrust_n * self._scale < _LOW_THRUST * self._platform.weight_n
        # At the top of a climb that is being braked, all but this can hold in the air.
        is_held_up = estimator.last_pose[2] - reference_height_m > self._stillness.band_m
        return self._stillness.duration_s(now_s, is_light and is_held_up) > _STILL_S


class BlindDescent:
    """It goes some way beyond where the ground should be, and then the thrust is eased off."""

    #: A reference that sinks this fast eases the thrust off.
    FADE_M_S = 4.0

    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        height_m = max(estimator.position_m[2] - estimator.ground_m, 0.0)
        self._floor_m = estimator.ground_m - _BLIND_MARGIN_M - _BLIND_MARGIN_SHARE * height_m
        self._over_at_s = math.inf

    def starts_to_fade(self, now_s: float) -> bool:
        """True once, when the estimate passes the floor."""
        starts = self._over_at_s == math.inf and self._estimator.position_m[2] < self._floor_m
        if starts:
            self._over_at_s = now_s + _BLIND_FADE_S
        return starts

    def is_over(self, now_s: float) -> bool:
        return now_s > self._over_at_s
