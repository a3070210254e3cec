"""The paper's state: the newest samples as they are, and a velocity fitted to the positions."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation import process

_FRESH_S = 0.1


class RawState:
    def __init__(self, slots: process.Slots, fit_samples: int) -> None:
        self._slots = slots
        self._positions: deque[tuple[float, ...]] = deque(maxlen=fit_samples)
        self._values = np.zeros(slots["all"].stop)
        self._stamps_s = np.full(slots["all"].stop, -math.inf)

    def add_pose(
        self, stamp_s: float, pose: Sequence[float], velocity: Sequence[float] | None
    ) -> None:
        self._positions.append((stamp_s, *pose[:3]))
        self._set(process.POSITION, stamp_s, pose[:3])
        self._set(process.QUATERNION, stamp_s, pose[3:])
        if velocity is not None:
            self._set(process.VELOCITY, stamp_s, velocity)
        elif len(self._positions) >= 3:
            table = np.array(self._positions)
            self._set(process.VELOCITY, stamp_s, fit_velocity(table[:, 0], table[:, 1:]).tolist())

    def add_gyro(self, stamp_s: float, rate_rad_s: Sequence[float]) -> None:
        self._set(process.BODY_RATE, stamp_s, rate_rad_s)

    def add_actuators(self, stamp_s: float, readings: Sequence[float]) -> None:
        for index, reading in enumerate(readings, self._slots["actuators"].start):
            if not math.isnan(reading):
                self._values[index], self._stamps_s[index] = reading, stamp_s

    def overwrite(self, state: Array, now_s: float) -> None:
        """Put each fresh sample in `state`. What has none keeps the filter's estimate."""
        np.copyto(state, self._values, where=self._stamps_s > now_s - _FRESH_S)

    def _set(self, where: slice, stamp_s: float, values: Sequence[float]) -> None:
        self._values[where], self._stamps_s[where] = values, stamp_s


def fit_velocity(times_s: Array, positions_m: Array) -> Array:
    """The slope, at the last time, of the least-squares parabola through the positions."""
    powers = np.vander(times_s - times_s[-1], 3)
    return np.linalg.lstsq(powers, positions_m, rcond=None)[0][1]
