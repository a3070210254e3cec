"""What a trajectory file holds, and how it is slowed, moved and made a trajectory."""

import math
from dataclasses import dataclass, field

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.model.rotations import from_yaw, multiply
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.sampled import SampledTrajectory

UP_M_S2 = np.array([0.0, 0.0, GRAVITY_M_S2])

_TIME_SCALE_RANGE = (0.01, 100.0)
_INSTANT_S = 1e-6
_AT_REST_M_S = 1e-3
_SMALLEST_JUMP_M = 0.005


@dataclass(frozen=True, eq=False)
class Samples:
    """Times start at zero. Two samples at one time are the two sides of a step."""

    times_s: Array
    positions_m: Array
    velocities_m_s: Array | None = None
    accelerations_m_s2: Array | None = None
    quaternions: Array | None = None
    #: What was assumed or left out in reading.
    notes: list[str] = field(default_factory=list)
    forces_n: Array | None = None
    of_tool: bool = False

    def trajectory(
        self, time_scale: float = 1.0, offset_m: ArrayLike = (0.0, 0.0, 0.0), heading_rad: float = 0
    ) -> SampledTrajectory:
        """`heading_rad` serves where the samples have no attitude."""
        fastest, slowest = _TIME_SCALE_RANGE
        if not fastest <= time_scale <= slowest:
            raise InputError(f"time_scale is {time_scale}: give {fastest:g} to {slowest:g}.")
        if np.shape(offset_m) != (3,) or not np.isfinite(offset_m).all():
            raise InputError(f"offset is {offset_m!r}: give x, y and z in m.")
        times_s = self.times_s * time_scale
        times_s[:-1][np.diff(times_s) == 0] -= _INSTANT_S  # a trajectory's times must rise
        positions_m = self.positions_m + np.asarray(offset_m, dtype=float)
        velocities_m_s = accelerations_m_s2 = None
        if self.velocities_m_s is not None:
            velocities_m_s = self.velocities_m_s / time_scale
            if np.linalg.norm(velocities_m_s[-1]) < _AT_REST_M_S:
                velocities_m_s[-1] = 0.0  # or a rounding error would be braked from
        if self.accelerations_m_s2 is not None:
            accelerations_m_s2 = self.accelerations_m_s2 / time_scale**2
        motion = times_s, positions_m, velocities_m_s, accelerations_m_s2
        quaternions = self.quaternions
        if quaternions is None:
            quaternions = from_yaw(np.full(len(times_s), heading_rad))
        elif time_scale != 1:
            scaled = SampledTrajectory(*motion).sample_rows(times_s)[:, rows.ACCELERATION]
            if _leans_into(quaternions, scaled * time_scale**2 + UP_M_S2):
                quaternions = leaning(scaled + UP_M_S2, quaternions)
        trajectory = SampledTrajectory(
            *motion, quaternions, stamped=False, forces=self.forces_n, of_tool=self.of_tool
        )
        if trajectory.defect:
            raise InputError(f"The trajectory cannot be used: {trajectory.defect}.")
        trajectory.jumps = [jump for jump in trajectory.jumps if jump[1] > _SMALLEST_JUMP_M]
        trajectory.notes = [*self.notes, *trajectory.notes]
        return trajectory


def leaning(thrusts_world: Array, quaternions: Array) -> Array:
    """The attitudes that keep these headings, and point body z along these thrusts."""
    x, y, z = thrusts_world.T
    # The shortest turn from z to v is the quaternion (|v| + z·v, z × v), once normalised.
    tilts = np.column_stack([np.linalg.norm(thrusts_world, axis=1) + z + 1e-9, -y, x, 0 * x])
    headings = from_yaw(2 * np.arctan2(quaternions[:, 3], quaternions[:, 0]))
    return multiply(tilts / np.linalg.norm(tilts, axis=1, keepdims=True), headings)


def _leans_into(quaternions: Array, thrusts_world: Array) -> bool:
    """Whether the tilt is that which the acceleration needs, and so must change with the speed."""
    needed = leaning(thrusts_world, quaternions)
    off_rad = 2 * np.arccos(np.minimum(np.abs((needed * quaternions).sum(axis=1)), 1))
    tilt_rad = 2 * np.arcsin(np.minimum(np.hypot(*quaternions[:, 1:3].T), 1))
    return bool(off_rad.mean() < min(0.5 * tilt_rad.mean(), math.radians(15)))
