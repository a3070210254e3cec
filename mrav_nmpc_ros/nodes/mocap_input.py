"""Subscribes to motion capture in either of the types that drivers use."""

from collections.abc import Callable, Sequence
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry

from mrav_nmpc_ros.estimation.mocap import MocapFrames
from mrav_nmpc_ros.nodes.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.messages import SENSOR_QOS, seconds, wxyz, xyz

OnPose = Callable[[float, Sequence[float], Sequence[float]], None]


def subscribe_to_mocap(node: ConfiguredNode, on_pose: OnPose) -> None:
    """`on_pose` gets the stamp, and the position and quaternion of the centre of mass."""
    frames = MocapFrames(node.config)

    def receive(stamp: Any, pose: Any) -> None:
        stamp_s = seconds(stamp)
        stamp_s = frames.exposure_time(stamp_s if frames.trusts(stamp_s) else node.now_s())
        on_pose(stamp_s, *frames.convert(xyz(pose.position), wxyz(pose.orientation)))

    node.create_subscription(
        PoseStamped, "pose", lambda m: receive(m.header.stamp, m.pose), SENSOR_QOS
    )
    node.create_subscription(
        Odometry, "odometry", lambda m: receive(m.header.stamp, m.pose.pose), SENSOR_QOS
    )
