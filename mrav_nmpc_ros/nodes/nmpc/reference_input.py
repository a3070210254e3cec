"""References as users send them: a whole trajectory, a stream, or a goal from rviz."""

import math

import numpy as np
from geometry_msgs.msg import PoseStamped
from trajectory_msgs.msg import MultiDOFJointTrajectory

from mrav_nmpc_ros.errors import InputError, MravError
from mrav_nmpc_ros.flight.autopilot import Autopilot
from mrav_nmpc_ros.flight.outputs import Mode
from mrav_nmpc_ros.model.rotations import from_yaw, heading, multiply
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.cdr import Points, read_points
from mrav_nmpc_ros.nodes.topics.messages import RELIABLE_QOS, wxyz
from mrav_nmpc_ros.reference.sampled import SampledTrajectory

_POINT_TIMEOUT_S = 0.5
_MAX_POINTS = 12_000  # no command goes out while they are read


class ReferenceInput:
    def __init__(self, node: ConfiguredNode, pilot: Autopilot) -> None:
        self._node, self._pilot = node, pilot
        self._horizon_s = node.config["controller.horizon_steps"] * node.config["controller.step"]
        self._latest: SampledTrajectory | None = None
        self._expires_s = math.inf
        self._on_goal = False
        self._logged_repairs: set[str] = set()
        self.engagements = 0
        node.create_subscription(
            MultiDOFJointTrajectory, "reference", self._on_reference, RELIABLE_QOS, raw=True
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

    def _on_reference(self, data: bytes) -> None:
        now_s = self._node.now_s()
        try:
            points = read_points(data, _MAX_POINTS)
            self._latest = trajectory_of(points, now_s, self._horizon_s + _POINT_TIMEOUT_S)
        except InputError as error:
            self._latest = None
            self._node.get_logger().warning(f"Bad reference: {error}", throttle_duration_sec=2.0)
            self._give_up(f"bad reference: {error}")
            return
        self._log_repairs(self._latest)
        is_moving_point = len(points.from_start_s) == 1 and not self._latest.is_goal
        self._expires_s = now_s + _POINT_TIMEOUT_S if is_moving_point else math.inf
        if not self._on_goal:
            self._pilot.follow(self._latest)

    def _log_repairs(self, trajectory: SampledTrajectory) -> None:
        """Once, though a stream has a wrong sample in one preview after another."""
        for repair in trajectory.repairs:
            if repair.what not in self._logged_repairs:
                self._node.get_logger().warning(f"Reference: {repair}")
        self._logged_repairs = {repair.what for repair in trajectory.repairs}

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
            height_m = self._pilot.trace().reference_position_m[2]
            position_m = (pose.position.x, pose.position.y, height_m)
            level = from_yaw(heading(np.array(wxyz(pose.orientation))))
            self._pilot.follow(SampledTrajectory([0.0], [position_m], quaternions=[level]))
            self._pilot.engage()
            self._on_goal = True
        except MravError as error:
            self._node.get_logger().warning(f"Goal ignored. {error}")


def trajectory_of(points: Points, now_s: float, ahead_s: float) -> SampledTrajectory:
    """With a stamp of zero it starts at `engage`. One point that moves is extended by `ahead_s`."""
    stamp_s, positions = points.stamp_s, points.positions_m
    times_s = stamp_s + points.from_start_s
    quaternions = points.quaternions if points.quaternions.any() else from_yaw(0 * times_s)
    # Twists that are left at zero throughout count as left out.
    velocities, accelerations = (
        twists[:, :3] if twists is not None and twists[:, :3].any() else None
        for twists in (points.velocities, points.accelerations)
    )
    yaw_rate = 0.0 if points.velocities is None else points.velocities[0, 5]
    if len(times_s) > 1 or (velocities is None and accelerations is None and not yaw_rate):
        return SampledTrajectory(
            times_s, positions, velocities, accelerations, quaternions, stamped=stamp_s != 0
        )

    t = np.linspace(0.0, ahead_s, 8)
    v = np.zeros((1, 3)) if velocities is None else velocities
    a = np.zeros((1, 3)) if accelerations is None else accelerations
    with np.errstate(invalid="ignore", over="ignore"):
        return SampledTrajectory(
            (times_s[0] if stamp_s else now_s) + t,
            positions + t[:, None] * (v + t[:, None] * a / 2),
            v + t[:, None] * a,
            np.repeat(a, len(t), axis=0),
            multiply(from_yaw(yaw_rate * t), quaternions),
        )
