"""The numbers of the user's own terms, and the point that the camera looks at."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import PointStamped
from sensor_msgs.msg import ChannelFloat32

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.flight.autopilot import Autopilot
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.messages import RELIABLE_QOS, xyz
from mrav_nmpc_ros.nodes.topics.tf_frames import TfFrames


def subscribe_to_terms(node: ConfiguredNode, pilot: Autopilot, frames: TfFrames) -> None:
    def look_at(message: PointStamped) -> None:
        point_m = frames.placement(message.header.frame_id).point(xyz(message.point))
        pilot.look_at(None if math.isnan(sum(point_m)) else point_m)

    subscribe_to_commands(
        node,
        ("term_parameters", ChannelFloat32, lambda m: pilot.set_term(m.name, list(m.values))),
        ("term_weights", ChannelFloat32, lambda m: pilot.set_term(m.name, weight=list(m.values))),
        ("look_at", PointStamped, look_at),
    )


def subscribe_to_commands(
    node: ConfiguredNode, *topics: tuple[str, Any, Callable[[Any], None]]
) -> None:
    """Each is a name, a type and a use. A message that is refused is logged."""

    def receive(topic: str, use: Callable[[Any], None], message: Any) -> None:
        try:
            use(message)
        except InputError as error:
            node.get_logger().warning(f"{topic} ignored: {error}", throttle_duration_sec=2.0)

    for topic, kind, use in topics:
        node.create_subscription(kind, topic, partial(receive, topic, use), RELIABLE_QOS)
