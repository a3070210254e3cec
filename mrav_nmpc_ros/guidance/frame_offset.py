"""When the poses' frame jumps, the reference jumps with the vehicle, and then glides back."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.estimate import Frame
from mrav_nmpc_ros.model.rotations import from_yaw, multiply
from mrav_nmpc_ros.reference import rows

_ACCELERATION_M_S2 = 0.9  # a tilt of 5°
#: The polynomials of least jerk that come to rest at zero, from a unit offset and a unit rate.
_GLIDES = np.array([[1, 0, 0, -10, 15, -6], [0, 1, 0, -6, 8, -3]]).T
_PEAK_SPEED, _PEAK_ACCELERATION = 2, 6  # of the first of them, rounded up


class FrameOffset:
    """Of the position and the heading, as four numbers. A radian counts as a metre."""

    def __init__(self, frame: Frame) -> None:
        """The reference is in this frame to begin with."""
        self._frame, self._start_s, self._duration_s = frame, -math.inf, 1.0
        self._glide = np.zeros((len(_GLIDES), 4))

    def apply(
        self, frame: Frame, horizon: Array, start_s: float, nodes_s: Array, speed_m_s: float
    ) -> bool:
        """Adds the offset, and returns whether it is being taken back. At no speed, it stays."""
        if frame != self._frame:
            self._jump(frame, start_s, horizon[0, rows.VELOCITY], speed_m_s)
        if start_s > self._start_s + self._duration_s:
            return False
        parts = [self._at(start_s + nodes_s, order) for order in range(3)]
        horizon[:, rows.TRANSLATION] += np.vstack([part[:3] for part in parts]).T
        horizon[:, rows.QUATERNION] = multiply(from_yaw(parts[0][3]), horizon[:, rows.QUATERNION])
        return speed_m_s > 0

    def _jump(self, frame: Frame, now_s: float, velocity_m_s: Array, speed_m_s: float) -> None:
        offset, rate = self._at(now_s, 0), self._at(now_s, 1)
        turn_rad = frame.turn_rad - self._frame.turn_rad
        offset += [*np.subtract(frame.shift_m, self._frame.shift_m), turn_rad]
        offset[3] = math.remainder(offset[3], math.tau)
        self._frame, self._start_s, self._duration_s = frame, now_s, math.inf
        self._glide = np.outer(_GLIDES[:, 0], offset)
        if speed_m_s:
            turned = complex(*velocity_m_s[:2]) * (np.exp(1j * turn_rad) - 1)  # with the frame
            rate[:2] += turned.real, turned.imag
            size = math.hypot(*offset)
            gentle_s = math.sqrt(_PEAK_ACCELERATION * size / _ACCELERATION_M_S2)
            self._duration_s = max(gentle_s, _PEAK_SPEED * size / speed_m_s, 1.0)
            self._glide += np.outer(_GLIDES[:, 1], rate * self._duration_s)

    def _at(self, time_s: Array | float, order: int) -> Array:
        share = np.minimum((time_s - self._start_s) / self._duration_s, 1.0)
        return np.asarray(polyval(share, polyder(self._glide, order)) / self._duration_s**order)
