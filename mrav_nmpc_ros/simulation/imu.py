"""The gyro, behind its low-pass filter, and the accelerometer, before noise and bias."""

import math

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.simulation.body import STEP_S, Body


class Imu:
    """The filter is PX4's: a second-order Butterworth. A cutoff of zero is none."""

    def __init__(self, body: Body, cutoff_hz: float) -> None:
        self._body, self._is_filtered = body, cutoff_hz > 0
        k = math.tan(math.pi * cutoff_hz * STEP_S)
        norm = 1 + math.sqrt(2) * k + k * k
        # On the last three samples, and the last two results.
        weights = [k * k, 2 * k * k, k * k, 2 - 2 * k * k, math.sqrt(2) * k - 1 - k * k]
        self._weights, self._past = np.array(weights) / norm, np.zeros((5, 3))

    def step(self) -> None:
        if self._is_filtered:
            past = self._past
            past[0] = self._body.body_rate_rad_s
            result = self._weights.dot(past)
            past[1:] = past[:-1]
            past[3] = result

    def rate_rad_s(self) -> Array:
        return self._past[3] if self._is_filtered else self._body.body_rate_rad_s

    def specific_force_m_s2(self) -> Array:
        body = self._body
        return (body.acceleration_m_s2 + (0.0, 0.0, GRAVITY_M_S2)) @ quat2mat(body.quaternion)
