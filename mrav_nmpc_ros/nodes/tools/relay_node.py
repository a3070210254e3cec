"""For the benchmark: the controller's topics with no controller, as the floor for latency."""

import sys

from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import Imu

from mrav_nmpc_ros.msg import RotorCommand, RotorState
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.runtime.runner import run
from mrav_nmpc_ros.nodes.topics.messages import RELIABLE_QOS, SENSOR_QOS


class RelayNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("relay_node", ())
        self._command = RotorCommand(
            speeds=[0.0] * len(self.config.platform.rotors), mode="disarmed"
        )
        self._commands = self.create_publisher(RotorCommand, "rotor_command", RELIABLE_QOS)
        self.create_subscription(PoseStamped, "pose", lambda _: None, SENSOR_QOS)
        self.create_subscription(RotorState, "rotor_state", lambda _: None, SENSOR_QOS)
        self.create_subscription(Imu, "imu", self._on_imu, SENSOR_QOS)

    def _on_imu(self, message: Imu) -> None:
        self._command.header.stamp = self._command.sample_stamp = message.header.stamp
        self._commands.publish(self._command)


if __name__ == "__main__":
    sys.exit(run(RelayNode))
