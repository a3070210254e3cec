"""Feeds motion capture to EKF2, in a process that outlives the bridge, and reports its death."""

import math
import sys
from typing import Any

from std_msgs.msg import Empty

from mrav_nmpc_ros.msg import MotorLink
from mrav_nmpc_ros.nodes.px4_bridge.actuators import Px4Servos
from mrav_nmpc_ros.nodes.px4_bridge.ekf2_feed import FEEDING_TOPIC, Ekf2Feed, feeds_ekf2
from mrav_nmpc_ros.nodes.px4_bridge.topics import Px4Topics
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.runtime.runner import run
from mrav_nmpc_ros.nodes.topics.messages import RELIABLE_QOS, SENSOR_QOS, set_stamp
from mrav_nmpc_ros.px4 import commander
from mrav_nmpc_ros.px4.handover import STALLED_S
from mrav_nmpc_ros.px4.stamps import Px4Stamps

_FEEDING_PERIOD_S = 0.1
# A bridge that was only stalled must have let go by then, or it would disarm PX4 in flight.
_BRIDGE_SILENT_S = STALLED_S + 0.1


class Px4VisionNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("px4_vision_node", ("px4", "mocap"))
        topics = Px4Topics(self)
        self._servos = Px4Servos(self.config, topics)
        #: When the bridge last said that it drives the motors, if that was its last word.
        self._in_control_s = math.inf
        self._px4_was_ours = False
        self._link_out = self.create_publisher(MotorLink, "motor_link", RELIABLE_QOS)
        self.create_subscription(MotorLink, "motor_link", self._on_link, RELIABLE_QOS)
        topics.subscribe("VehicleStatus", "vehicle_status", self._on_status)
        self._feed: Ekf2Feed | None = None
        if feeds_ekf2(self.config):
            stamps = Px4Stamps(self.config["px4.link_delay"])
            topics.subscribe(
                "SensorCombined",
                "sensor_combined",
                lambda message: stamps.convert(message.timestamp, self.now_s()),
            )
            self._feed = Ekf2Feed(self, topics, stamps)
            self._feeding_out = self.create_publisher(Empty, FEEDING_TOPIC, SENSOR_QOS)
            self.every(_FEEDING_PERIOD_S, self._tell_bridge)

    def _tell_bridge(self) -> None:
        if self._feed and self.steady_s() - self._feed.sent_s < _FEEDING_PERIOD_S:
            self._feeding_out.publish(Empty())

    def _on_link(self, message: MotorLink) -> None:
        is_in_control = message.state == MotorLink.IN_CONTROL
        self._in_control_s = self.steady_s() if is_in_control else math.inf
        self._px4_was_ours &= is_in_control

    def _on_status(self, message: Any) -> None:
        """Silence alone is not enough: the controller disarms on this, so it has to be true."""
        is_armed = message.arming_state == commander.ARMED
        if self._feed:
            self._feed.on_arming_state(is_armed)
        is_ours = is_armed and message.nav_state == commander.OFFBOARD
        self._px4_was_ours |= is_ours
        is_silent = self.steady_s() - self._in_control_s >= _BRIDGE_SILENT_S
        if is_ours or not (self._px4_was_ours and is_silent):
            return
        self._in_control_s = math.inf
        outcome = f"changed to {commander.mode_name(message.nav_state)}" if is_armed else "disarmed"
        reason = f"px4_bridge_node fell silent, and PX4 has {outcome}"
        link = MotorLink(state=MotorLink.UNAVAILABLE, reason=reason)
        set_stamp(link.header.stamp, self.now_s())
        self._link_out.publish(link)
        self._servos.rest()
        self.get_logger().error(f"{reason}.")


def main() -> int:
    return run(Px4VisionNode)


if __name__ == "__main__":
    sys.exit(main())
