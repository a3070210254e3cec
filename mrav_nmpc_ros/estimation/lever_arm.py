"""Moves an accelerometer's reading to the centre of mass: f − ω̇ × r − ω × (ω × r)."""

import math

import numpy as np

from mrav_nmpc_ros.parameters.config import Config

_GAP_S = 0.05  # no difference is taken across a longer one


class LeverArm:
    """The difference of two gyro samples is noisy, but that cancels in the filter's averages."""

    def __init__(self, config: Config) -> None:
        self._arm_m = (config["estimator.imu_position"] - config.platform.center_of_mass_m).tolist()
        self._stamp_s, self._rate_rad_s, self._extra_m_s2 = -math.inf, [0.0] * 3, np.zeros(3)

    def add_gyro(self, stamp_s: float, rate_rad_s: list[float]) -> None:
        step_s = stamp_s - self._stamp_s
        per_s = 1 / step_s if 0 < step_s < _GAP_S else 0.0
        turning = [(a - b) * per_s for a, b in zip(rate_rad_s, self._rate_rad_s, strict=True)]
        flung = _cross(rate_rad_s, _cross(rate_rad_s, self._arm_m))
        self._extra_m_s2 = np.add(_cross(turning, self._arm_m), flung)
        self._stamp_s, self._rate_rad_s = stamp_s, rate_rad_s

    def at_center(self, force_m_s2: list[float]) -> list[float]:
        return (force_m_s2 - self._extra_m_s2).tolist()


def _cross(a: list[float], b: list[float]) -> list[float]:
    """NumPy's takes twenty times as long."""
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
