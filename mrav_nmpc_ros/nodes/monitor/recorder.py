"""Records a flight's topics, still serialised, into a flight log."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Imu
from std_msgs.msg import String
from trajectory_msgs.msg import MultiDOFJointTrajectory

from mrav_nmpc_ros.analysis.calls import CALLS_TOPIC
from mrav_nmpc_ros.analysis.definitions import known_definitions
from mrav_nmpc_ros.analysis.log_file import LogWriter
from mrav_nmpc_ros.msg import ControllerStatus, MotorLink, RotorCommand, RotorState
from mrav_nmpc_ros.nodes.topics.messages import CALLS_QOS, set_pose, set_stamp
from mrav_nmpc_ros.parameters.config import Config

TOPICS = {
    "pose": PoseStamped,
    "odometry": Odometry,
    "imu": Imu,
    "rotor_state": RotorState,
    "reference": MultiDOFJointTrajectory,
    "rotor_command": RotorCommand,
    "motor_link": MotorLink,
    "status": ControllerStatus,
    "ground_truth": Odometry,
    CALLS_TOPIC: String,
}

# Best effort, so that a slow disk can never hold a publisher up.
RECORDING_QOS = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)


class Recorder:
    def __init__(self, node: Node, config: Config, path: Path) -> None:
        self._node = node
        self._writer: LogWriter | None = LogWriter(path, config)
        self._channels = {}
        for topic, kind in TOPICS.items():
            name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
            self._channels[topic] = self._writer.add_topic(
                node.resolve_topic_name(topic), topic, name, known_definitions(name)[0]
            )
            write = partial(self._add_message, topic)
            qos = CALLS_QOS if topic == CALLS_TOPIC else RECORDING_QOS
            node.create_subscription(kind, topic, write, qos, raw=True)

    def add_pose(
        self, stamp_s: float, position: Sequence[float], quaternion: Sequence[float]
    ) -> None:
        """One that came in another type is kept as if it had come on `pose`."""
        message = PoseStamped()
        set_stamp(message.header.stamp, stamp_s)
        set_pose(message.pose, position, quaternion)
        self._add_message("pose", serialize_message(message))

    def add_parameters(self, values: Mapping[str, Any], source: str) -> None:
        self._write(lambda log, now_ns: log.add_parameters(now_ns, values, source))

    def add_goal(self, position_m: Sequence[float]) -> None:
        self._write(lambda log, now_ns: log.add_goal(now_ns, position_m, "goal_pose"))

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            writer.close()

    def _add_message(self, topic: str, data: bytes) -> None:
        self._write(lambda log, now_ns: log.write(self._channels[topic], now_ns, data))

    def _write(self, add: Callable[[LogWriter, int], None]) -> None:
        try:
            if self._writer:
                add(self._writer, self._node.get_clock().now().nanoseconds)
        except OSError as error:
            self._writer = None
            self._node.get_logger().error(
                f"Recording has stopped: {error}. The log so far is kept."
            )
