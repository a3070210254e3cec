"""The errors of odometry, beyond its noise: it drifts, its frame jumps, and it runs away."""

import math

import numpy as np
from transforms3d.euler import euler2quat
from transforms3d.quaternions import qmult, quat2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.files.table import read_table
from mrav_nmpc_ros.parameters.config import Config

_KEYS = ("drift", "frame_shift", "frame_turn_deg", "runaway", "error_file")


class Odometry:
    def __init__(self, config: Config, rng: np.random.Generator) -> None:
        self._rng, self._last_s = rng, 0.0
        self._drift_m, self._runaway_m, self._runaway_m_s = np.zeros((3, 3))
        path = config["simulator.pose.error_file"]
        self._times_s, self._errors = (
            _read_errors(path) if path else (np.zeros(1), np.zeros((4, 1)))
        )

    def configure(self, config: Config) -> None:
        self._config = config
        self._is_exact = all(config[f"simulator.pose.{key}"] in (0, (0, 0, 0), "") for key in _KEYS)
        if not any(config["simulator.pose.runaway"]):
            self._runaway_m[:] = self._runaway_m_s[:] = 0.0

    def measure(
        self, now_s: float, position_m: Array, quaternion: Array, velocity_m_s: Array
    ) -> tuple[Array, Array, Array]:
        config, step_s, self._last_s = self._config, now_s - self._last_s, now_s
        if self._is_exact:
            return position_m, quaternion, velocity_m_s
        if size_m := config["simulator.pose.drift"]:  # a first-order Gauss-Markov process
            kept = math.exp(-step_s / config["simulator.pose.drift_time"])
            news_m = size_m * math.sqrt(1 - kept**2) * self._rng.standard_normal(3)
            self._drift_m = kept * self._drift_m + news_m
        gained_m_s = step_s * np.array(config["simulator.pose.runaway"])
        self._runaway_m += step_s * (self._runaway_m_s + gained_m_s / 2)
        self._runaway_m_s += gained_m_s
        *recorded_m, yaw_rad = (np.interp(now_s, self._times_s, row) for row in self._errors)
        error_m = (
            self._drift_m + self._runaway_m + recorded_m + config["simulator.pose.frame_shift"]
        )
        frame_rad = math.radians(config["simulator.pose.frame_turn_deg"])
        frame = quat2mat(euler2quat(0, 0, frame_rad))
        return (
            frame @ position_m + error_m,
            qmult(euler2quat(0, 0, frame_rad + yaw_rad), quaternion),
            frame @ velocity_m_s + self._runaway_m_s,
        )


def _read_errors(path: str) -> tuple[Array, Array]:
    """The times from the first, and rows for x, y, z and the heading."""
    table = read_table(path)
    time, axes, yaw = table.find_time(), table.find_axes(["@"]), table.find("yaw")
    if not (time and axes):
        raise table.lacks("time_s, x_m, y_m and z_m")
    times_s = table.times_s(time)
    yaws_rad = table.in_si([yaw], "angle") if yaw else np.zeros(len(table))
    errors = np.column_stack([table.in_si(axes, "length", "m"), yaws_rad])
    is_bad = ~(np.isfinite(errors).all(axis=1) & (np.diff(times_s, prepend=-np.inf) > 0))
    if is_bad.any():
        raise table.error(
            f"line {table.first_line(is_bad)}: a number is missing, or time stands still."
        )
    errors[:, 3] = np.unwrap(errors[:, 3])
    return times_s - times_s[0], errors.T.copy()
