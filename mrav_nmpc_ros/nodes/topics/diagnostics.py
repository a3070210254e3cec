"""A node's entry on /diagnostics."""

from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.messages import RELIABLE_QOS, set_stamp

_PERIOD_S = 1.0


class Diagnostics:
    def __init__(self, node: ConfiguredNode) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE_QOS)
        self._published_s = 0.0

    def is_due(self) -> bool:
        return abs(self._node.steady_s() - self._published_s) >= _PERIOD_S

    def publish(self, level: bytes, text: str, values: Mapping[str, object]) -> None:
        node = self._node
        entry = DiagnosticStatus(
            level=level,
            name=f"{node.get_namespace().rstrip('/')}/{node.get_name()}",
            message=text,
            hardware_id=node.config.platform.name,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[entry])
        set_stamp(message.header.stamp, node.now_s())
        self._publisher.publish(message)
        self._published_s = node.steady_s()
