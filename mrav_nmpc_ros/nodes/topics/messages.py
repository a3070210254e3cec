"""Between ROS messages and plain numbers. ROS orders quaternions x, y, z, w; we put w first."""

import array
from collections.abc import Iterable
from typing import Any

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu

from mrav_nmpc_ros.analysis.message_fields import set_pose as set_pose
from mrav_nmpc_ros.analysis.message_fields import set_stamp as set_stamp
from mrav_nmpc_ros.analysis.message_fields import set_wxyz as set_wxyz
from mrav_nmpc_ros.analysis.message_fields import set_xyz as set_xyz
from mrav_nmpc_ros.analysis.message_fields import split_stamp as split_stamp
from mrav_nmpc_ros.arrays import ArrayLike

#: A best-effort subscription hears publishers of either reliability.
SENSOR_QOS = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
#: A reliable publisher is heard by subscriptions of either reliability.
RELIABLE_QOS = QoSProfile(depth=10)
#: The last message is kept for those who subscribe later.
LATCHED_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
#: A replay needs every message. The last 10 s are kept, and a slow reader holds nothing up.
CALLS_QOS = QoSProfile(depth=250, durability=DurabilityPolicy.TRANSIENT_LOCAL)

COMMAND_SERVICE = "nmpc_node/command"
#: The reasons in `status` that say how a reference went.
ON_A_GOAL, REFERENCE_ENDED = "sent to a goal", "the reference ended"


def seconds(stamp: Any) -> float:
    """Of a Time or a Duration."""
    return stamp.sec + stamp.nanosec * 1e-9


def xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


def wxyz(quaternion: Any) -> tuple[float, float, float, float]:
    return quaternion.w, quaternion.x, quaternion.y, quaternion.z


def gyro_message(frame: str) -> Imu:
    message = Imu()
    message.header.frame_id = frame
    # By convention, -1 marks a field that is not filled.
    message.orientation_covariance[0] = message.linear_acceleration_covariance[0] = -1.0
    return message


def set_specific_force(imu: Imu, force_m_s2: Iterable[float] | None) -> None:
    """None marks it as absent."""
    set_xyz(imu.linear_acceleration, (0.0, 0.0, 0.0) if force_m_s2 is None else force_m_s2)
    imu.linear_acceleration_covariance[0] = -1.0 if force_m_s2 is None else 0.0


def doubles(values: ArrayLike) -> "array.array[float]":
    """In the type that a float64[] field takes without checking each item."""
    return array.array("d", np.asarray(values, dtype=float).tobytes())
