"""From a nav_msgs/Odometry, as rclpy or rosbags gives it, to the arguments of `on_pose`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.mocap import MocapFrames

_TWIST_MEMORY_S = 5.0
_LARGEST_MISFIT_M_S = 1.0  # so that one jump of the pose cannot decide the twist's frame
_LONGEST_GAP_S = 0.5


class OdometryReader:
    """A twist or a variance that is left at zero counts as not given."""

    def __init__(self, frames: MocapFrames) -> None:
        self._frames = frames
        origin_m, *ends_m = (frames.convert(p, (1, 0, 0, 0))[0] for p in np.eye(4, 3, -1).tolist())
        self._to_world_m = np.subtract(ends_m, origin_m).T
        self._to_world = self._to_world_m / np.linalg.norm(self._to_world_m[0])
        self._frame_id: str | None = None
        self._resets = 0
        self._last_s, self._last_position = -math.inf, np.zeros(3)
        #: How much better the twist fits the poses in the world frame than in the body's.
        self._world_twist_evidence = 0.0

    def read(
        self, stamp_s: float, message: Any
    ) -> tuple[Sequence[float], Sequence[float], dict[str, Any]]:
        """The position, the quaternion, and the keyword arguments."""
        if self._frame_id not in (None, message.header.frame_id):
            self._resets, self._last_s = self._resets + 1, -math.inf
        self._frame_id = message.header.frame_id
        pose, twist = message.pose.pose, message.twist.twist
        position, quaternion = _xyz(pose.position), (pose.orientation.w, *_xyz(pose.orientation))
        position_m, attitude = self._frames.convert(position, quaternion)
        variances = np.asarray(message.pose.covariance)[::7]
        details = {
            "velocity": None,
            "position_variance": _given(self._to_world_m**2, variances[:3]),
            "attitude_variance": _given(self._to_world**2, variances[3:]),
            "reset_counter": self._resets,
        }
        linear, angular = _xyz(twist.linear), _xyz(twist.angular)
        if any(linear) and math.hypot(*position, *quaternion, *linear) < 1e9:
            rotation = quat2mat(quaternion)
            velocity_m_s = self._to_world_m @ self._in_world(stamp_s, position, rotation, linear)
            lever_m = position_m - self._to_world_m @ position
            if lever_m.any() and math.isfinite(sum(angular)):
                velocity_m_s += np.cross(self._to_world @ rotation @ angular, lever_m)
            details["velocity"] = tuple(velocity_m_s.tolist())
        return position_m, attitude, details

    def _in_world(
        self, stamp_s: float, position: Sequence[float], rotation: Array, linear: Sequence[float]
    ) -> Array:
        """The convention is the body frame, but VINS-Fusion and others use the world's."""
        if_world, here = np.array(linear), np.array(position)
        if_body = rotation @ if_world
        if 0 < (step_s := stamp_s - self._last_s) < _LONGEST_GAP_S:
            moved = (here - self._last_position) / step_s
            body_misfit, world_misfit = (
                min(math.hypot(*self._to_world_m @ (each - moved)), _LARGEST_MISFIT_M_S)
                for each in (if_body, if_world)
            )
            self._world_twist_evidence *= math.exp(-step_s / _TWIST_MEMORY_S)
            self._world_twist_evidence += (body_misfit**2 - world_misfit**2) * step_s
        self._last_s, self._last_position = stamp_s, here
        return if_world if self._world_twist_evidence > 0 else if_body


def _xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


def _given(to_world: Array, variances: Array) -> tuple[float, ...] | None:
    is_given = all(0 < variance < math.inf for variance in variances.tolist())
    return tuple((to_world @ variances).tolist()) if is_given else None
