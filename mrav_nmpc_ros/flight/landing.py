"""Decides when a descent is over."""

import math

from mrav_nmpc_ros.estimation.estimator import Estimator
from mrav_nmpc_ros.model.platform import Platform

_LOW_THRUST = 0.8  # of what hovering took
_STILL_M, _STILL_S = 0.02, 0.3


class Touchdown:
    """The vehicle is down once it keeps its height on too little thrust to do so in the air.

    Heights are raw samples, because the estimate knows nothing of the ground.
    """

    def __init__(self, platform: Platform, estimator: Estimator, noise_m: float) -> None:
        self._platform, self._estimator = platform, estimator
        self._still_m = _STILL_M + 4 * noise_m
        self._since_s, self._height_m = math.inf, math.nan
        #: The thrust scale in free flight, which contact with the ground would distort.
        self._scale = estimator.thrust_scale

    def detected(self, now_s: float) -> bool:
        platform, estimator = self._platform, self._estimator
        state, slots = estimator.state, estimator.slots
        forces_n = platform.actuators.force(state[slots.speeds]) * estimator.filter.working
        thrust_n = math.hypot(*(platform.allocation_matrix(state[slots.angles])[:3] @ forces_n))
        height_m = estimator.last_pose[2]
        is_still = (
            abs(height_m - self._height_m) < self._still_m and now_s - estimator.pose.stamp_s < 0.15
        )
        if thrust_n * self._scale > _LOW_THRUST * platform.weight_n or not is_still:
            self._since_s, self._height_m = now_s, height_m
        return now_s - self._since_s > _STILL_S
