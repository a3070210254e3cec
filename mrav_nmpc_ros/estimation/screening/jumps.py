"""Tells a true pose from one that has jumped."""

import math
from collections.abc import Sequence

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.raw_state import fit_velocity

# The residual may change from one pose to the next by a floor, plus a rate, plus the noise.
_JUMP_M, _JUMP_M_S = 0.03, 2.0
_JUMP_RAD, _JUMP_RAD_S = 0.15, 3.0
_DEVIATIONS = 8.0
_ZERO = (0.0,) * 6

# Poses that agree with each other for this long are the truth, and the estimate is wrong.
_REACQUIRE_S = 0.25
_TURNED_OVER_M_S2, _MARKERS_M = 4.0, 0.15
_SLIGHT_RAD, _SLIGHT_S = 0.5, 1.2


class JumpGate:
    def __init__(self) -> None:
        self._accepted: Sequence[float] = _ZERO
        self._last_stamp_s = -math.inf
        self._rejected: list[tuple[float, Sequence[float], Sequence[float]]] = []

    def passes(self, stamp_s: float, pose: Sequence[float], residual: Sequence[float]) -> bool:
        """`residual` is from `KalmanFilter.compare_pose`."""
        elapsed_s, self._last_stamp_s = min(abs(stamp_s - self._last_stamp_s), 0.02), stamp_s
        if _agree(residual, self._accepted, elapsed_s) or _agree(residual, _ZERO, elapsed_s):
            self._accepted = residual
            self._rejected.clear()
            return True
        # The estimate drifts from the truth faster than usual while it gets no pose.
        if self._rejected and not _agree(residual, self._rejected[-1][2], 5 * elapsed_s):
            self._rejected.clear()
        self._rejected.append((stamp_s, pose, residual))
        del self._rejected[:-1000]
        return False

    def reacquired_velocity(self, airborne: bool) -> Array | None:
        """Once the rejected poses have to be believed: the velocity at the last of them."""
        if len(self._rejected) < 4:
            return None
        (first_s, _, first), (last_s, _, last) = self._rejected[0], self._rejected[-1]
        elapsed_s, turned_rad = last_s - first_s, math.hypot(*first[3:6])
        if airborne and turned_rad > _JUMP_RAD:
            # The gyro saw no such turn. Mislabelled markers do that, and believing them would crash
            # the vehicle. If it has truly turned over, it soon leaves the estimate's path too.
            room_m = max(_MARKERS_M, _TURNED_OVER_M_S2 * elapsed_s**2 / 2)
            is_harmless = turned_rad < _SLIGHT_RAD and elapsed_s > _SLIGHT_S
            if math.dist(last[:3], first[:3]) < room_m and not is_harmless:
                return None
        elif elapsed_s < _REACQUIRE_S:
            return None
        times_s = np.array([stamp_s for stamp_s, _, _ in self._rejected])
        positions_m = np.array([pose[:3] for _, pose, _ in self._rejected])
        self.reset()
        return fit_velocity(times_s, positions_m)

    def reset(self) -> None:
        self._accepted = _ZERO
        self._rejected.clear()


def _agree(residual: Sequence[float], before: Sequence[float], elapsed_s: float) -> bool:
    room_m = _JUMP_M + _JUMP_M_S * elapsed_s + _DEVIATIONS * residual[6]
    room_rad = _JUMP_RAD + _JUMP_RAD_S * elapsed_s + _DEVIATIONS * residual[7]
    turned = math.dist(residual[3:6], before[3:6])
    if math.hypot(*residual[3:6]) > 1.9:  # near a half turn, the residual's sign is arbitrary
        turned = min(turned, math.dist(residual[3:6], [-value for value in before[3:6]]))
    return math.dist(residual[:3], before[:3]) < room_m and turned < room_rad
