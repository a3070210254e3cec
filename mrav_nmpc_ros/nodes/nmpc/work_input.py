"""The force that the tool should exert, its force sensor, and the payload."""

from geometry_msgs.msg import WrenchStamped
from std_msgs.msg import Float64MultiArray

from mrav_nmpc_ros.flight.autopilot import Autopilot
from mrav_nmpc_ros.nodes.nmpc.term_input import subscribe_to_commands
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.messages import SENSOR_QOS, seconds, xyz
from mrav_nmpc_ros.nodes.topics.tf_frames import TfFrames


def subscribe_to_work(node: ConfiguredNode, pilot: Autopilot, frames: TfFrames) -> None:
    def stamp_s(message: WrenchStamped) -> float:
        return seconds(message.header.stamp) or node.now_s()

    def on_sensor(message: WrenchStamped) -> None:
        pilot.on_wrench(stamp_s(message), xyz(message.wrench.force), xyz(message.wrench.torque))

    def on_force(message: WrenchStamped) -> None:
        if any(xyz(message.wrench.torque)):
            node.warn_once("The torque on `wrench_reference` is ignored.")
        placement = frames.placement(message.header.frame_id)
        pilot.set_force(stamp_s(message), placement.vector(xyz(message.wrench.force)))

    def on_payload(message: Float64MultiArray) -> None:
        mass, cable, *position = list(message.data) + [0.0] * (5 - len(message.data))
        pilot.set_payload(mass, position, cable)

    node.create_subscription(WrenchStamped, "tool_wrench", on_sensor, SENSOR_QOS)
    subscribe_to_commands(
        node,
        ("wrench_reference", WrenchStamped, on_force),
        ("payload", Float64MultiArray, on_payload),
    )
