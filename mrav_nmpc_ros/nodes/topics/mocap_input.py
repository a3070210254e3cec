"""Subscribes to motion capture in either of the types that drivers use."""

from collections.abc import Callable, Sequence

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry

from mrav_nmpc_ros.estimation.mocap import MocapFrames
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.cdr import read_pose
from mrav_nmpc_ros.nodes.topics.messages import SENSOR_QOS, seconds, wxyz, xyz

OnPose = Callable[[float, Sequence[float], Sequence[float]], None]


def subscribe_to_mocap(node: ConfiguredNode, on_pose: OnPose) -> None:
    """`on_pose` gets the stamp, and the position and quaternion of the centre of mass."""
    frames = MocapFrames(node.config)

    def receive(stamp_s: float, position_m: Sequence[float], quaternion: Sequence[float]) -> None:
        stamp_s = frames.exposure_time(stamp_s if frames.trusts(stamp_s) else node.now_s())
        on_pose(stamp_s, *frames.convert(position_m, quaternion))

    def on_odometry(message: Odometry) -> None:
        pose = message.pose.pose
        receive(seconds(message.header.stamp), xyz(pose.position), wxyz(pose.orientation))

    node.create_subscription(
        PoseStamped, "pose", lambda data: receive(*read_pose(data)), SENSOR_QOS, raw=True
    )
    node.create_subscription(Odometry, "odometry", on_odometry, SENSOR_QOS)
