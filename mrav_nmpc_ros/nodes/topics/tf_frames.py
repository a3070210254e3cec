"""Where the frames of references and goals are in the world, by TF where tf2_ros is installed."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import yaml
from rclpy.time import Time
from transforms3d.quaternions import qconjugate, quat2mat

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.messages import wxyz, xyz

_DISCOVERY_S = 3.0


class Placement(NamedTuple):
    """A frame's pose in the world."""

    position_m: Array
    quaternion: Array

    def point(self, in_frame_m: ArrayLike) -> Array:
        return self.position_m + self.vector(in_frame_m)

    def vector(self, in_frame: ArrayLike) -> Array:
        return np.asarray(in_frame) @ quat2mat(self.quaternion).T

    def inverse(self) -> "Placement":
        return Placement(-self.position_m @ quat2mat(self.quaternion), qconjugate(self.quaternion))


WORLD = Placement(np.zeros(3), np.array([1.0, 0.0, 0.0, 0.0]))


class NotHeardYet(InputError):
    """TF has only just been subscribed to. Try again."""


class TfFrames:
    """It subscribes only once another frame is named, since reading /tf takes time."""

    def __init__(self, node: ConfiguredNode) -> None:
        self._node, self._world = node, node.world_frame.lstrip("/")
        self._tf2 = import_module("tf2_ros") if find_spec("tf2_ros") else None
        self._listener: Any = None
        self._listening_s = 0.0
        self._is_parent: dict[str, bool] = {}

    def placement(self, frame: str) -> Placement:
        """The newest. No frame means the world's, and a leading slash is ROS 1's habit."""
        if (name := frame.lstrip("/")) in ("", self._world):
            return WORLD
        told = f"its frame is '{frame[:80]}', not '{self._world}'"
        mend = "If that is your world frame, set monitor.world_frame"
        if not self._tf2:
            raise InputError(f"{told}, and tf2_ros is not installed. {mend}")
        if not self._listener:
            self._listener = self._tf2.TransformListener(self._tf2.Buffer(), self._node)
            self._listening_s = self._node.steady_s()
        try:
            pose = self._listener.buffer.lookup_transform(self._world, name, Time()).transform
        except self._tf2.TransformException:
            if self._node.steady_s() < self._listening_s + _DISCOVERY_S:
                raise NotHeardYet(f"{told}, and TF has not been heard yet") from None
            raise InputError(f"{told}, and TF does not connect the two. {mend}") from None
        return Placement(np.array(xyz(pose.translation)), np.array(wxyz(pose.rotation)))

    def is_parent(self, frame: str) -> bool:
        """Whether a frame that has been placed is above the world's, as `map` is above `odom`.

        Only in those does a reference move with its frame. One that moved with the vehicle's own
        camera would never be reached.
        """
        if (name := frame.lstrip("/")) in ("", self._world):
            return False
        if name not in self._is_parent:
            tree = yaml.load(self._listener.buffer.all_frames_as_yaml(), yaml.BaseLoader) or {}
            above = self._world
            while above != name and above in tree:
                above = tree.pop(above)["parent"]
            self._is_parent[name] = above == name
        return self._is_parent[name]
