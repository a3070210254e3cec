"""Streams a preview of a trajectory from each `engage` on, and says when it has ended."""

import contextlib
from collections.abc import Iterator

import numpy as np
from geometry_msgs.msg import Transform, Twist, WrenchStamped
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.rotations import from_yaw, heading
from mrav_nmpc_ros.msg import ControllerStatus
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.messages import (
    ON_A_GOAL,
    RELIABLE_QOS,
    set_stamp,
    set_wxyz,
    set_xyz,
    wxyz,
    xyz,
)
from mrav_nmpc_ros.nodes.topics.trajectories import TOOL
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.shapes import is_previewed, preflight_report, prepare_reference
from mrav_nmpc_ros.reference.tool import of_center
from mrav_nmpc_ros.reference.trajectory import Trajectory

_PERIOD_S = 0.1
_SPARE_S = 0.7  # of preview beyond the horizon, to ride out lost messages
_SPARE_IN_LOCKSTEP_S = 3.0  # the simulator does not wait for this node


class Stream:
    def __init__(self, node: ConfiguredNode) -> None:
        self._node, config = node, node.config
        self._horizon_s = config["controller.horizon_steps"] * config["controller.step"]
        spacing_s = min(max(config["controller.step"], 0.02), 0.1)
        spare_s = _SPARE_IN_LOCKSTEP_S if node.on_sim_time else _SPARE_S
        self._offsets_s = np.arange(0.0, self._horizon_s + spare_s + spacing_s / 2, spacing_s)
        self._points = [
            MultiDOFJointTrajectoryPoint(
                transforms=[Transform()], velocities=[Twist()], accelerations=[Twist()]
            )
            for _ in self._offsets_s
        ]
        for point, offset_s in zip(self._points, self._offsets_s, strict=True):
            set_stamp(point.time_from_start, offset_s)

        #: Whether the configured shape or file is flown. If not, `reference` is someone else's.
        self.has_shape: bool = config["reference.stream"]
        #: Whether the last trajectory was sent to its end.
        self.has_ended = False
        #: When the last trajectory comes to rest.
        self.rest_s = 0.0
        self._hover = rows.at_rest((0.0, 0.0, config["flight.takeoff_height"]))
        if self.has_shape:  # one that cannot be built is refused now, before anything spins
            self._place, hover_m = prepare_reference(config), self._hover[rows.POSITION]
            for line in preflight_report(config, self._place(hover_m, 0.0), hover_m):
                node.get_logger().warning(line)
        self._trajectory: Trajectory | None = None
        #: Of the trajectory and of `_hover`. Empty is the world's.
        self._frame = ""
        self._is_previewed, self._is_catching_up = True, False
        self._engagements = self._pauses = 0
        self._publisher = node.create_publisher(MultiDOFJointTrajectory, "reference", RELIABLE_QOS)
        self._forces = node.create_publisher(WrenchStamped, "wrench_reference", RELIABLE_QOS)
        node.every(_PERIOD_S, self._on_timer)

    def on_status(self, status: ControllerStatus) -> None:
        if self._pauses:
            return
        if status.mode != "track" or status.reason.startswith(ON_A_GOAL):
            self._trajectory = None
        elif status.engagements != self._engagements:
            self.start(status)
        self._engagements, self._is_catching_up = status.engagements, bool(status.departure)
        if self._trajectory is None:
            self._hover, self._frame = hover_row(status), ""

    def start(
        self, status: ControllerStatus, given: Trajectory | None = None, frame: str = ""
    ) -> None:
        """The given trajectory, or else the configured one from where the vehicle hovers."""
        self._frame = frame
        self._engagements, self.has_ended = status.engagements, False
        self._is_previewed = given is not None or is_previewed(self._node.config)
        if given is None and self.has_shape:
            hover = hover_row(status)
            given = self._place(hover[rows.POSITION], heading(hover[rows.QUATERNION]))
        if given and (given.is_goal or not given.stamped):
            # It starts beyond the horizon, so that the controller sees it coming.
            given = given.starting_at(self._node.now_s() + self._horizon_s)
        #: As it is sent, and until when its forces have been.
        self._given, self._forces_s = given, 0.0
        if given and given.of_tool:
            given = of_center(given, self._node.config.platform)
        self._trajectory, self.rest_s = given, given.rest_time if given else 0.0

    def row(self, now_s: float) -> tuple[Array, str] | None:
        """Where the trajectory is, and in which frame. None unless one is being flown."""
        if self._trajectory is None:
            return None
        return self._trajectory.sample_rows(np.array([now_s]))[0], self._frame

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """While an action engages, so that this is not taken for a call of the service."""
        self._pauses += 1
        try:
            yield
        finally:
            self._pauses -= 1

    def _on_timer(self) -> None:
        now_s, trajectory = self._node.now_s(), self._trajectory
        if self._pauses:
            return
        if trajectory is None:
            if self.has_shape:
                self._publish(now_s, np.tile(self._hover, (len(self._points), 1)))
        elif now_s <= trajectory.rest_time or self._is_catching_up:
            ahead_s = self._offsets_s * self._is_previewed
            sent = self._given or trajectory
            self._publish(now_s, sent.sample_rows(now_s + ahead_s), TOOL if sent.of_tool else "")
            if sent.forces_n is not None:
                self._publish_forces(now_s, sent)
        else:
            self._hover = trajectory.sample_rows(np.array([now_s]))[0]
            self._trajectory, self.has_ended = None, True
            self._publish(now_s, self._hover[None])
            self._publish(now_s, np.zeros((0, rows.WIDTH)))  # no points: the end

    def _publish_forces(self, now_s: float, trajectory: Trajectory) -> None:
        """Each once, and a horizon ahead."""
        first_s = max(self._forces_s + _PERIOD_S, now_s + self._horizon_s / 2)
        times_s = np.arange(first_s, now_s + self._horizon_s + 2 * _PERIOD_S, _PERIOD_S)
        for time_s, force_n in zip(times_s, trajectory.sample_forces(times_s), strict=True):
            message, self._forces_s = WrenchStamped(), time_s
            message.header.frame_id = self._frame or self._node.world_frame
            set_stamp(message.header.stamp, time_s)
            set_xyz(message.wrench.force, force_n)
            self._forces.publish(message)

    def _publish(self, now_s: float, preview: Array, joint: str = "") -> None:
        points = self._points[: len(preview)]
        for point, row in zip(points, preview.tolist(), strict=True):
            set_xyz(point.transforms[0].translation, row[rows.POSITION])
            set_wxyz(point.transforms[0].rotation, row[rows.QUATERNION])
            set_xyz(point.velocities[0].linear, row[rows.VELOCITY])
            set_xyz(point.accelerations[0].linear, row[rows.ACCELERATION])
        message = MultiDOFJointTrajectory(
            joint_names=[joint or self._node.body_frame], points=points
        )
        message.header.frame_id = self._frame or self._node.world_frame
        set_stamp(message.header.stamp, now_s)
        self._publisher.publish(message)


def hover_row(status: ControllerStatus) -> Array:
    level = from_yaw(heading(np.array(wxyz(status.reference.orientation))))
    return rows.at_rest(xyz(status.reference.position), level)
