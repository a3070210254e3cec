"""References as users send them: a whole trajectory, a stream, or a goal from rviz."""

import math

import numpy as np
from geometry_msgs.msg import PoseStamped
from trajectory_msgs.msg import MultiDOFJointTrajectory

from mrav_nmpc_ros.errors import InputError, MravError
from mrav_nmpc_ros.flight.autopilot import Autopilot
from mrav_nmpc_ros.flight.outputs import Mode
from mrav_nmpc_ros.model.rotations import from_yaw, heading, multiply
from mrav_nmpc_ros.nodes.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.messages import RELIABLE_QOS, seconds, wxyz, xyz
from mrav_nmpc_ros.reference.sampled import SampledTrajectory

_POINT_TIMEOUT_S = 0.5


class ReferenceInput:
    def __init__(self, node: ConfiguredNode, pilot: Autopilot) -> None:
        self._node, self._pilot = node, pilot
        self._horizon_s = node.config["controller.horizon_steps"] * node.config["controller.step"]
        self._latest: SampledTrajectory | None = None
        self._expires_s = math.inf
        self._on_goal = False
        self.engagements = 0
        node.create_subscription(
            MultiDOFJointTrajectory, "reference", self._on_reference, RELIABLE_QOS
        )
        node.create_subscription(PoseStamped, "goal_pose", self._on_goal_pose, RELIABLE_QOS)

    def engage(self) -> None:
        """Track the newest message on `reference`, even if a goal has come since."""
        if self._latest and self._on_goal:
            self._pilot.follow(self._latest)
        self._pilot.engage()
        self._on_goal = False
        self.engagements += 1

    def check_stream(self, now_s: float) -> None:
        if now_s > self._expires_s:
            self._expires_s = math.inf
            self._give_up("the stream of reference points stopped")

    def _on_reference(self, message: MultiDOFJointTrajectory) -> None:
        now_s = self._node.now_s()
        try:
            self._latest = trajectory_of(message, now_s, self._horizon_s + _POINT_TIMEOUT_S)
        except InputError as error:
            self._latest = None
            self._node.get_logger().warning(f"Bad reference: {error}", throttle_duration_sec=2.0)
            self._give_up(f"bad reference: {error}")
            return
        is_moving_point = len(message.points) == 1 and not self._latest.is_goal
        self._expires_s = now_s + _POINT_TIMEOUT_S if is_moving_point else math.inf
        if not self._on_goal:
            self._pilot.follow(self._latest)

    def _give_up(self, reason: str) -> None:
        if self._pilot.mode is Mode.TRACK and not self._on_goal:
            self._pilot.hold(reason)

    def _on_goal_pose(self, message: PoseStamped) -> None:
        """rviz puts its goals on the floor, so the height is kept."""
        pose, frame = message.pose, message.header.frame_id
        try:
            if frame not in ("", self._node.world_frame):
                raise InputError(f"Its frame is '{frame}', not '{self._node.world_frame}'.")
            if self._pilot.mode not in (Mode.HOLD, Mode.TRACK):
                raise InputError(f"The mode is {self._pilot.mode}.")
            position_m = (
                pose.position.x,
                pose.position.y,
                self._pilot.trace().reference_position_m[2],
            )
            level = from_yaw(heading(np.array(wxyz(pose.orientation))))
            self._pilot.follow(SampledTrajectory([0.0], [position_m], quaternions=[level]))
            self._pilot.engage()
            self._on_goal = True
        except MravError as error:
            self._node.get_logger().warning(f"Goal ignored. {error}")


def trajectory_of(
    message: MultiDOFJointTrajectory, now_s: float, ahead_s: float
) -> SampledTrajectory:
    """With a stamp of zero it starts at `engage`. One point that moves is extended by `ahead_s`."""
    points = message.points
    if not points or not all(point.transforms for point in points):
        raise InputError("it needs at least one point, and a transform in each")
    stamp_s = seconds(message.header.stamp)
    times_s = stamp_s + np.array([seconds(point.time_from_start) for point in points])
    positions = np.array([xyz(point.transforms[0].translation) for point in points])
    quaternions = np.array([wxyz(point.transforms[0].rotation) for point in points])
    if not quaternions.any():
        quaternions[:, 0] = 1.0

    def derivative(field: str) -> np.ndarray | None:
        """None where it is left out, or left at zero throughout."""
        twists = [getattr(point, field) for point in points]
        values = np.array([xyz(twist[0].linear) for twist in twists]) if all(twists) else None
        return values if values is not None and values.any() else None

    velocities, accelerations = derivative("velocities"), derivative("accelerations")
    yaw_rate = points[0].velocities[0].angular.z if points[0].velocities else 0.0
    if len(points) > 1 or (velocities is None and accelerations is None and not yaw_rate):
        return SampledTrajectory(
            times_s, positions, velocities, accelerations, quaternions, stamped=stamp_s != 0
        )

    t = np.linspace(0.0, ahead_s, 8)
    v, a = (
        np.zeros((1, 3)) if values is None else values for values in (velocities, accelerations)
    )
    with np.errstate(invalid="ignore", over="ignore"):
        return SampledTrajectory(
            (times_s[0] if stamp_s else now_s) + t,
            positions + t[:, None] * (v + t[:, None] * a / 2),
            v + t[:, None] * a,
            np.repeat(a, len(t), axis=0),
            multiply(from_yaw(yaw_rate * t), quaternions),
        )
