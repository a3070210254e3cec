"""Records a flight's topics, still serialised, into a flight log."""

import re
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu
from trajectory_msgs.msg import MultiDOFJointTrajectory

from mrav_nmpc_ros.analysis.log_file import LogWriter
from mrav_nmpc_ros.msg import ControllerStatus, MotorLink, RotorCommand, RotorState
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
}

# Best effort, so that a slow disk can never hold a publisher up.
_QOS = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
_IDL_NAMES = {"double": "float64", "float": "float32", "boolean": "bool", "octet": "byte"}


class Recorder:
    def __init__(self, node: Node, config: Config, path: Path) -> None:
        self._node = node
        self._writer: LogWriter | None = LogWriter(path, config)
        for topic, kind in TOPICS.items():
            name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
            channel = self._writer.add_topic(
                node.resolve_topic_name(topic), topic, name, definition(kind)
            )
            node.create_subscription(kind, topic, partial(self._write, channel), _QOS, raw=True)

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            writer.close()

    def _write(self, channel: int, data: bytes) -> None:
        try:
            if self._writer:
                self._writer.write(channel, self._node.get_clock().now().nanoseconds, data)
        except OSError as error:
            self._writer = None
            self._node.get_logger().error(
                f"Recording has stopped: {error}. The log so far is kept."
            )


def definition(kind: Any) -> str:
    """The message and all that it contains, in the text form that MCAP readers expect."""
    parts: dict[str, str] = {}

    def describe(message: Any) -> str:
        lines = []
        for field, idl in message.get_fields_and_field_types().items():
            match = re.fullmatch(r"sequence<(.+)>|([^\[]+)(\[\d+\])?", idl)
            assert match, idl
            item, suffix = (match[1], "[]") if match[1] else (match[2], match[3] or "")
            if "/" in item and item not in parts:
                package, name = item.split("/")
                parts[item] = describe(getattr(import_module(f"{package}.msg"), name))
            lines.append(f"{_IDL_NAMES.get(item, item)}{suffix} {field}\n")
        return "".join(lines)

    return describe(kind) + "".join(
        f"{'=' * 80}\nMSG: {name}\n{text}" for name, text in parts.items()
    )
