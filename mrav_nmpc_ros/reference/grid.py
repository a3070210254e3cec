"""Samples trajectories at a horizon's nodes, in C: NumPy would take a twentieth of a cycle."""

import ctypes
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.native.emit import Emitter
from mrav_nmpc_ros.native.library import load_library
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.trajectory import Trajectory


class Grid:
    """`times_s` are those of the nodes, from the first. Rising ones may be written into it."""

    def __init__(self, times_s: Array) -> None:
        self.times_s = np.array(times_s, dtype=float)
        self._rows = np.zeros((len(times_s), rows.WIDTH))
        emitter = Emitter(WIDTH=rows.WIDTH, QUATERNION=rows.QUATERNION.start)
        sample = load_library(Path(__file__).with_name("grid.c"), "", emitter.files, ()).sample_grid
        times, result = (ctypes.c_void_p(a.ctypes.data) for a in (self.times_s, self._rows))
        self._sample = partial(sample, times, len(times_s), result)
        # As its key, the trajectory stays alive for as long as its addresses are kept.
        self._cubics_of = lru_cache(maxsize=4)(_cubics_of)

    def sample(self, trajectory: Trajectory, start_s: float) -> Array:
        is_users_own = type(trajectory).sample_rows is not Trajectory.sample_rows
        if is_users_own or (cubics := self._cubics_of(trajectory)) is None:
            return trajectory.sample_rows(start_s + self.times_s)
        self._sample(cubics, ctypes.c_double(start_s))
        return self._rows.copy()


def _cubics_of(trajectory: Trajectory) -> "ctypes.Array[ctypes.c_size_t] | None":
    """`Cubics` in grid.c; or None if pieces and times differ in number, which C would not see."""
    arrays = _, origins_s, terms = trajectory.cubics
    if terms.shape != (4, len(origins_s), rows.WIDTH):
        return None
    return (ctypes.c_size_t * 4)(*(array.ctypes.data for array in arrays), len(origins_s))
