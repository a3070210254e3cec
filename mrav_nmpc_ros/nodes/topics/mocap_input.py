"""Subscribes to motion capture or odometry, in each of the types that drivers use."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import Odometry

from mrav_nmpc_ros.estimation.mocap import MocapFrames
from mrav_nmpc_ros.estimation.odometry_message import OdometryReader
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.cdr import read_bodies, read_pose, read_transform
from mrav_nmpc_ros.nodes.topics.messages import SENSOR_QOS, seconds

OnPose = Callable[[float, Sequence[float], Sequence[float]], None]

# One driver serves all vehicles, so its topic is in no namespace. The second has had two names.
_DRIVERS = (
    ("/poses", "NamedPoseArray", ("motion_capture_tracking_interfaces",)),
    ("/rigid_bodies", "RigidBodies", ("mocap4r2_msgs", "mocap_msgs")),
)
_PATIENCE = 50  # frames without the body


def subscribe_to_mocap(node: ConfiguredNode, on_pose: Callable[..., None]) -> None:
    """`on_pose` is called as the autopilot's is, with the pose of the centre of mass."""
    frames, source = MocapFrames(node.config), node.config["mocap.source"]
    reader = OdometryReader(frames)

    def exposure_s(stamp_s: float) -> float:
        return frames.exposure_time(stamp_s if frames.trusts(stamp_s) else node.now_s())

    def receive(stamp_s: float, position_m: Sequence[float], quaternion: Sequence[float]) -> None:
        pose = frames.convert(position_m, quaternion)
        on_pose(exposure_s(stamp_s), *pose, is_estimate=source == "estimator")

    def on_odometry(message: Odometry) -> None:
        stamp_s = exposure_s(seconds(message.header.stamp))
        position_m, quaternion, details = reader.read(stamp_s, message)
        on_pose(stamp_s, position_m, quaternion, is_estimate=source != "markers", **details)

    node.create_subscription(
        PoseStamped, "pose", lambda data: receive(*read_pose(data)), SENSOR_QOS, raw=True
    )
    node.create_subscription(Odometry, "odometry", on_odometry, SENSOR_QOS)
    subscribe_to_other_types(node, receive, node.warn_once)


def subscribe_to_other_types(
    node: ConfiguredNode, on_pose: OnPose, warn: Callable[[str], None], qos: Any = SENSOR_QOS
) -> None:
    """All but PoseStamped and Odometry. `on_pose` gets the driver's own numbers."""
    node.create_subscription(
        TransformStamped, "transform", lambda data: on_pose(*read_transform(data)), qos, raw=True
    )
    if not (name := node.config["mocap.body"]):
        return
    found = [(topic, kind, p) for topic, kind, packages in _DRIVERS if (p := _installed(packages))]
    if not found:
        warn(
            f"mocap.body is '{name}', but neither motion_capture_tracking_interfaces nor "
            "mocap4r2_msgs is installed. Install your driver's, and source it."
        )
    for topic, kind, package in found:
        read = partial(read_bodies, has_markers=kind == "RigidBodies")
        body = _Body(name, node.resolve_topic_name(topic), read, on_pose, warn)
        message_type = getattr(import_module(f"{package}.msg"), kind)
        node.create_subscription(message_type, topic, body.receive, qos, raw=True)


def _installed(packages: Sequence[str]) -> str | None:
    return next(filter(find_spec, packages), None)


class _Body:
    """Picks one body from each frame."""

    def __init__(
        self, name: str, topic: str, read: Any, on_pose: OnPose, warn: Callable[[str], None]
    ) -> None:
        self._name, self._topic = name.encode(), topic
        self._read, self._on_pose, self._warn = read, on_pose, warn
        self._missed = 0

    def receive(self, data: bytes) -> None:
        stamp_s, bodies = self._read(data)
        others = []
        for name, pose in bodies:
            if name == self._name:
                self._missed = 0
                self._on_pose(stamp_s, *pose)
                return
            others.append(name)
        self._missed += 1
        if self._missed == _PATIENCE:
            names = b", ".join(others).decode(errors="replace")[:300] or "none"
            self._warn(
                f"{self._topic} has no body '{self._name.decode()}' (mocap.body). It has: {names}."
            )
