"""Steadies a vehicle whose set-up is in doubt, also while its thrust is taken away."""

import numpy as np

from mrav_nmpc_ros.arrays import Array, clip
from mrav_nmpc_ros.diagnosis.set_up.verdict import Verdict
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.model.dynamics import TORQUE_SCALE
from mrav_nmpc_ros.model.platform import Platform

_RATE_GAIN = 12.0  # 1/s: the most that 60 ms of delay and lag allow
_TURN_GAIN = (_RATE_GAIN / 2) ** 2 * np.array([1.0, 1.0, 0.0])  # 1/s², for critical damping
_AXES, _EFFORT = np.array([1.0, 1.0, 0.2]), 0.05  # weights: yaw is dear, and cannot tip it over
_LIGHT = 1.5  # one that has shown itself lighter than this to turn is steadied more gently
_LAGS = 2.0  # a real motor slows down with about this many of its lags


def steadying_forces_n(
    platform: Platform, estimate: Estimate, verdict: Verdict, load: float
) -> Array:
    """Uneven forces u, that add no thrust. Over the ways to set it up, they minimise the mean of

    ‖R·(load·hover + u) + load·b + k_ω·ω + k_θ·θ‖²; see `diagnosis.set_up.forecast`.
    """
    hover_n, unit_n = estimate.hover.forces_n, platform.hover_force_n
    if (forecast := verdict.forecast) is None:
        return np.zeros_like(hover_n)
    probabilities, levers, biases_rad_s2, rates_rad_s, turns_rad = forecast
    wanted_rad_s2 = -_RATE_GAIN * rates_rad_s - _TURN_GAIN * turns_rad
    wanted_rad_s2 -= load * (levers @ hover_n / unit_n + biases_rad_s2)
    n, ways = len(hover_n), estimate.hover.ways
    weighted = (levers * np.outer(probabilities, _AXES)[:, :, None]).reshape(-1, n)
    square = weighted.T @ levers.reshape(-1, n)
    square += np.trace(square) / n * (_EFFORT * np.eye(n) + np.outer(ways, ways))
    lightness = max(estimate.disturbance[TORQUE_SCALE][:2].max() / _LIGHT, 1.0)
    return unit_n / lightness * np.linalg.solve(square, weighted.T @ wanted_rad_s2.ravel())


class TorqueFirst:
    """Motors that all brake at their limit give no torque. So a falling load waits for them."""

    def __init__(self, platform: Platform, estimate: Estimate) -> None:
        self._actuators, self._hover = platform.actuators, estimate.hover
        self._carries = np.abs(estimate.hover.forces_n) > 0.1 * platform.hover_force_n
        self._lags_s = _LAGS * platform.actuators.time_constant_s
        self._reached_rad_s, self._then_s = estimate.speeds_rad_s.copy(), estimate.time_s

    @property
    def load(self) -> float:
        """That which the motors should have reached."""
        return self._hover.load_of(self._actuators.force(self._reached_rad_s))

    def speeds_rad_s(self, load: float, uneven_n: Array, time_s: float) -> Array:
        actuators, hover_n = self._actuators, self._hover.forces_n
        reached_rad_s = self._reached_rad_s
        limits_rad_s2 = actuators.acceleration_limits(reached_rad_s)
        lowest, highest = reached_rad_s + self._lags_s * limits_rad_s2
        braked_n = actuators.force(np.where(hover_n < 0, highest, lowest))
        needed = ((braked_n - uneven_n)[self._carries] / hover_n[self._carries]).max()
        speeds_rad_s = actuators.speed(max(load, min(needed, self.load)) * hover_n + uneven_n)
        step_s, self._then_s = time_s - self._then_s, time_s
        gap_rad_s = clip(speeds_rad_s, lowest, highest) - reached_rad_s
        reached_rad_s -= gap_rad_s * np.expm1(-step_s / self._lags_s)
        return speeds_rad_s
