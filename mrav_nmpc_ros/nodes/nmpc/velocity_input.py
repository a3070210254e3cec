"""`cmd_vel`, from a joystick or a keyboard."""

from collections.abc import Callable

from geometry_msgs.msg import Twist, TwistStamped

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.flight.autopilot import Autopilot
from mrav_nmpc_ros.model.rotations import from_yaw, heading
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.messages import SENSOR_QOS, xyz
from mrav_nmpc_ros.nodes.topics.tf_frames import WORLD, TfFrames

_KINDS = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}
_LOOK_EVERY_S = 0.5


class VelocityInput:
    """`steer` gets the velocity in the world frame, and the yaw rate.

    A node can subscribe to a topic in only one type, so it takes that of the first publisher.
    """

    def __init__(
        self,
        node: ConfiguredNode,
        pilot: Autopilot,
        frames: TfFrames,
        steer: Callable[[Array, float], None],
    ) -> None:
        self._node, self._pilot, self._frames, self._steer = node, pilot, frames, steer
        # The last is what that node writes unless it is told otherwise.
        self._own_frames = ("", "base_link", node.body_frame, "teleop_twist_joy")
        self._topic = node.resolve_topic_name("cmd_vel")
        self._kind = ""
        node.every(_LOOK_EVERY_S, self._match_publisher)

    def _match_publisher(self) -> None:
        for publisher in self._node.get_publishers_info_by_topic(self._topic):
            if not self._kind and publisher.topic_type in _KINDS:
                self._kind = publisher.topic_type
                self._node.create_subscription(
                    _KINDS[self._kind], "cmd_vel", self._on_command, SENSOR_QOS
                )
            if publisher.topic_type != self._kind:
                self._node.warn_once(
                    f"cmd_vel is read as {self._kind or 'Twist or TwistStamped'} until a restart, "
                    f"so {publisher.topic_type} is ignored."
                )

    def _on_command(self, message: Twist | TwistStamped) -> None:
        is_stamped = isinstance(message, TwistStamped)
        twist, frame = (message.twist, message.header.frame_id) if is_stamped else (message, "")
        try:
            if frame in self._own_frames:  # level, so that a tilted vehicle does not dive
                yaw_rad = heading(self._pilot.trace().reference_quaternion)
                placement = WORLD._replace(quaternion=from_yaw(yaw_rad))
            else:
                placement = self._frames.placement(frame)
        except InputError as error:
            self._node.get_logger().warning(f"cmd_vel ignored: {error}.", throttle_duration_sec=2.0)
            return
        self._steer(placement.vector(xyz(twist.linear)), twist.angular.z)
