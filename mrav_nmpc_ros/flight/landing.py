"""Decides when a descent is over."""

import math

from mrav_nmpc_ros.estimation.estimator import Estimator
from mrav_nmpc_ros.model.platform import Platform

_LOW_THRUST = 0.8  # of what hovering took
_STILL_M, _STILL_S = 0.02, 0.3


class Stillness:
    """For how long the measured height has stayed the same while something else was true.

    Heights are raw samples, because the estimate knows nothing of the ground.
    """

    def __init__(self, estimator: Estimator, noise_m: float) -> None:
        self._estimator = estimator
        self.band_m = _STILL_M + 4 * noise_m
        self._since_s, self._height_m = math.inf, math.nan

    def duration_s(self, now_s: float, condition: bool) -> float:
        height_m, is_fresh = (
            self._estimator.last_pose[2],
            now_s - self._estimator.pose.stamp_s < 0.15,
        )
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
        platform, estimator = self._platform, self._estimator
        state, slots = estimator.state, estimator.slots
        forces_n = platform.actuators.force(state[slots.speeds]) * estimator.filter.working
        thrust_n = math.hypot(*(platform.allocation_matrix(state[slots.angles])[:3] @ forces_n))
        is_light = thrust_n * self._scale < _LOW_THRUST * platform.weight_n
        # At the top of a climb that is being braked, all but this can hold in the air.
        is_held_up = estimator.last_pose[2] - reference_height_m > self._stillness.band_m
        return self._stillness.duration_s(now_s, is_light and is_held_up) > _STILL_S
