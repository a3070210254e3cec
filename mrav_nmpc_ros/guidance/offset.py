"""An offset from the reference, which is taken back at a steady speed."""

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.grid import Grid
from mrav_nmpc_ros.reference.trajectory import stop, straight_move

_ACCELERATION_M_S2 = 2.0
_FAR_BELOW_M = np.array([0.0, 0.0, -1e4])


class Offset:
    """It starts at `offset_m`, drifting, and ends at zero. One that `sinks` goes down for ever."""

    def __init__(
        self,
        start_s: float,
        offset_m: Array,
        speed_m_s: float,
        drift_m_s: Array | None = None,
        sinks: bool = False,
    ) -> None:
        self._parts = []  # they add up
        drifted_m = np.zeros(3)
        if drift_m_s is not None and drift_m_s.any():
            braking = stop(start_s, rows.moving(np.zeros(3), drift_m_s))
            drifted_m = braking.sample(braking.rest_time).position
            self._parts.append(braking)
        end_m = offset_m + _FAR_BELOW_M if sinks else -drifted_m
        self._parts.append(straight_move(start_s, offset_m, end_m, speed_m_s, _ACCELERATION_M_S2))
        self.end_s = max(part.rest_time for part in self._parts)

    def offsets(self, grid: Grid, start_s: float) -> Array:
        """Of position, velocity and acceleration: one row for each node."""
        first, *others = (grid.sample(part, start_s)[:, rows.TRANSLATION] for part in self._parts)
        return sum(others, first)
