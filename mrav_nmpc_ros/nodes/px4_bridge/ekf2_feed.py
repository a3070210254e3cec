"""Sends motion capture to EKF2, so that PX4 can fly by itself."""

import math
from collections.abc import Callable, Sequence

from mrav_nmpc_ros.nodes.px4_bridge.topics import Px4Topics
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.mocap_input import subscribe_to_mocap
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.px4 import frames
from mrav_nmpc_ros.px4.stamps import Px4Stamps

#: On which `px4_vision_node` tells the bridge that it is feeding EKF2.
FEEDING_TOPIC = "px4_vision_node/feeding"

_POSE_FRAME_NED = 1
_PERIOD_S = 0.019  # faster input has been seen to overrun the link
_OLDEST_S = 0.5
_NOT_MEASURED = ["velocity", "angular_velocity"]
_NOT_MEASURED += ["position_variance", "orientation_variance", "velocity_variance"]


def feeds_ekf2(config: Config) -> bool:
    return config["px4.pose_source"] == "mocap" and not config["px4.hil"]


class Ekf2Feed:
    """`is_wanted` is asked for each pose that could go."""

    def __init__(
        self,
        node: ConfiguredNode,
        topics: Px4Topics,
        stamps: Px4Stamps,
        is_wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        self._node, self._stamps, self._is_wanted = node, stamps, is_wanted
        self.sent_s, self._is_armed = -math.inf, False
        self._odometry = topics.new("VehicleOdometry")
        self._odometry.pose_frame = _POSE_FRAME_NED
        for unknown in _NOT_MEASURED:
            getattr(self._odometry, unknown)[:] = math.nan
        self._odometry_out = topics.publisher("VehicleOdometry", "vehicle_visual_odometry")
        subscribe_to_mocap(node, self._on_pose)

    def on_arming_state(self, is_armed: bool) -> None:
        """Has EKF2 reset itself to motion capture at each arming, when the two agree already.

        On taking over, PX4 turns by EKF2's last change of heading, however old. That would be the
        first alignment, of up to half a turn.
        """
        self._is_armed = is_armed

    def _on_pose(
        self,
        stamp_s: float,
        position_m: Sequence[float],
        quaternion: Sequence[float],
        reset_counter: int = 0,
        **_: object,
    ) -> None:
        steady_s, norm = self._node.steady_s(), math.hypot(*quaternion)
        is_plausible = 0.9 < norm < 1.1 and math.hypot(*position_m) < 1e7
        if steady_s - self.sent_s < _PERIOD_S or not is_plausible or not self._is_wanted():
            return
        self.sent_s, message, now_s = steady_s, self._odometry, self._node.now_s()
        is_recent = 0 <= now_s - stamp_s < _OLDEST_S
        message.timestamp_sample = self._stamps.to_px4_us(stamp_s, now_s) if is_recent else 0
        message.reset_counter = (2 * reset_counter + self._is_armed) % 256
        message.position[:] = frames.swap_world(position_m)
        message.q[:] = frames.swap_attitude([value / norm for value in quaternion])
        self._odometry_out.publish(message)
