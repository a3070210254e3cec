"""PX4's topics: their names, their QoS, and what to say when one is missing."""

import re
from collections.abc import Callable
from importlib import import_module
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.utilities import get_rmw_implementation_identifier

from mrav_nmpc_ros.errors import MravError
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.runtime.loopback import PEERS_HINT

# PX4 writes best effort, so a reliable subscription would get nothing. Volatile keeps a message
# from before the start, or from before a lost link, from being taken as new.
_QOS = QoSProfile(
    depth=5, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.VOLATILE
)
_MEND = "Build the branch of px4_msgs that matches the firmware (1.15 to 1.18), and source it."


class Px4Topics:
    def __init__(self, node: ConfiguredNode) -> None:
        self._node = node
        try:
            self._messages = import_module("px4_msgs.msg")
        except ImportError as error:
            raise MravError(f"px4_msgs is not installed ({error}). {_MEND}") from None
        self._names: dict[str, str] = {}
        if not hasattr(self.new("OffboardControlMode"), "direct_actuator"):
            raise MravError(
                f"This px4_msgs is older than 1.15, and has no direct motor control. {_MEND}"
            )

    def has(self, kind: str) -> bool:
        return hasattr(self._messages, kind)

    def new(self, kind: str) -> Any:
        return self._type(kind)()

    def publisher(self, kind: str, topic: str) -> Any:
        return self._node.create_publisher(self._type(kind), self._name(kind, "in", topic), _QOS)

    def subscribe(self, kind: str, topic: str, callback: Callable[[Any], object]) -> None:
        self._node.create_subscription(
            self._type(kind), self._name(kind, "out", topic), callback, _QOS
        )

    def explain_silence(self, topic: str) -> str:
        name = self._names[topic]
        on_offer = [
            n
            for n, _ in self._node.get_topic_names_and_types()
            if n != name and self._node.count_publishers(n)
        ]
        others = [n for n in on_offer if re.search(rf"/out/{topic}(_v\d+)?$", n)]
        if others and others[0].rpartition("/")[0] != name.rpartition("/")[0]:
            return f"nothing on {name}, but there is {others[0]}; set px4.prefix or the namespace"
        if others or self._node.count_publishers(name):
            return f"nothing usable on {name}; PX4 has {(others or [name])[0]}. {_MEND}"
        if any("/out/" in n for n in on_offer):
            return f"PX4 does not export {name}; add it to dds_topics.yaml, as docs/px4.md shows"
        return (
            f"nothing on {name}; check that the uXRCE-DDS agent runs (version 2: stock PX4 does "
            f"not connect to 3), and that UXRCE_DDS_DOM_ID is this ROS_DOMAIN_ID; {PEERS_HINT}"
        )

    def explain_deafness(self, topic: str) -> str:
        """Empty if PX4 listens to this topic."""
        name = self._names[topic]
        if self._node.count_subscribers(name):
            return ""
        return f"PX4 does not listen to {name}. {_MEND}"

    def _type(self, kind: str) -> Any:
        if not self.has(kind):
            raise MravError(f"This px4_msgs has no {kind}. {_MEND}")
        return getattr(self._messages, kind)

    def _name(self, kind: str, direction: str, topic: str) -> str:
        version = getattr(self._type(kind), "MESSAGE_VERSION", 0)
        is_versioned = version and "zenoh" not in get_rmw_implementation_identifier()
        suffix = f"_v{version}" if is_versioned else ""
        name = f"{self._node.config['px4.prefix'].rstrip('/')}/{direction}/{topic}{suffix}"
        self._names[topic] = self._node.resolve_topic_name(name)
        return name
