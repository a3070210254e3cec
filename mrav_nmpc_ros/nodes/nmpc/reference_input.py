"""References as users send them: a whole trajectory, a stream, or a goal from rviz."""

import contextlib
import math
from collections.abc import Callable
from functools import partial

import numpy as np
from geometry_msgs.msg import PoseStamped
from trajectory_msgs.msg import MultiDOFJointTrajectory
from transforms3d.quaternions import qmult

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.errors import CommandRefused, InputError, MravError
from mrav_nmpc_ros.flight.autopilot import Autopilot
from mrav_nmpc_ros.flight.outputs import Mode, Status
from mrav_nmpc_ros.model.rotations import from_yaw, heading, tilt
from mrav_nmpc_ros.nodes.nmpc.anchored import Anchored
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.messages import ON_A_GOAL, REFERENCE_ENDED, RELIABLE_QOS, wxyz, xyz
from mrav_nmpc_ros.nodes.topics.tf_frames import WORLD, NotHeardYet, TfFrames
from mrav_nmpc_ros.nodes.topics.trajectories import checked_points, trajectory_of
from mrav_nmpc_ros.reference.sampled import SampledTrajectory
from mrav_nmpc_ros.reference.trajectory import Trajectory, last_stop
from mrav_nmpc_ros.reference.velocity import TIMEOUT_S

_POINT_TIMEOUT_S = 0.5
_LONGEST_STEP_S = 0.1
_SAME_HEIGHT_M, _LEVEL_RAD = 0.02, 0.02


class ReferenceInput:
    def __init__(self, node: ConfiguredNode, pilot: Autopilot, frames: TfFrames) -> None:
        self._node, self._pilot, self._frames = node, pilot, frames
        self._horizon_s = node.config["controller.horizon_steps"] * node.config["controller.step"]
        self._latest: Anchored | None = None
        #: What the autopilot has been given, and when its own time began.
        self._flown: Anchored | None = None
        self._started_s = self._updated_s = 0.0
        #: Takes a message again that came before TF did.
        self._retry: Callable[[], None] | None = None
        self._expires_s = math.inf
        #: Until the next `engage`, either keeps messages on `reference` from the autopilot.
        self._on_goal = self._has_ended = False
        #: Whether the goal is a velocity, and when `cmd_vel` last asked for any motion.
        self._is_steered, self._steered_s = False, -math.inf
        self._logged_repairs: set[str] = set()
        self._problem = ""
        self.engagements = 0
        node.create_subscription(
            MultiDOFJointTrajectory, "reference", self._on_reference, RELIABLE_QOS, raw=True
        )
        node.create_subscription(PoseStamped, "goal_pose", self._on_goal_pose, RELIABLE_QOS)

    def engage(self) -> None:
        """Track the newest message on `reference`, even if a goal has come since."""
        if abs(self._node.now_s() - self._steered_s) < TIMEOUT_S:  # or a stick that is held
            self._start_steering()
            return
        if self._problem:  # an older one may be far from what is meant now
            raise CommandRefused(f"Cannot engage: the last reference was refused: {self._problem}")
        if self._latest and (self._on_goal or self._has_ended):
            self._follow(self._latest)
        self._engage()

    def await_reference(self) -> None:
        """Engage where it is, and track whatever comes next. An older message is not flown."""
        if self._pilot.mode not in (Mode.HOLD, Mode.TRACK):
            raise CommandRefused(f"Cannot engage in mode {self._pilot.mode}; that needs hold.")
        trace = self._pilot.trace()
        self._latest = Anchored(_level_goal(trace.reference_position_m, trace.reference_quaternion))
        self._expires_s, self._problem, self._retry = math.inf, "", None
        self._follow(self._latest)
        self._engage()

    def steer(self, velocity_m_s: Array, yaw_rate_rad_s: float) -> None:
        """A stick takes over only as it leaves its centre, so `hold` overrules a stuck one."""
        now_s, mode = self._node.now_s(), self._pilot.mode
        if 0 < math.hypot(*velocity_m_s, yaw_rate_rad_s) < math.inf:
            if abs(now_s - self._steered_s) > TIMEOUT_S and mode in (Mode.HOLD, Mode.TRACK):
                with contextlib.suppress(CommandRefused):
                    self._start_steering()
            self._steered_s = now_s
        if self._is_steered and self._pilot.mode is Mode.TRACK:
            self._pilot.set_velocity(now_s, velocity_m_s, yaw_rate_rad_s)

    def update(self, now_s: float) -> None:
        step_s, self._updated_s = min(abs(now_s - self._updated_s), _LONGEST_STEP_S), now_s
        if self._retry:
            self._retry()
        if self._flown and self._flown.frame and self._pilot.mode is Mode.TRACK:
            with contextlib.suppress(InputError):  # while TF is lost, it stays where it is
                self._move_with_frame(self._flown, now_s, step_s)
        if now_s > self._expires_s:
            self._expires_s = math.inf
            self._give_up("the stream of reference points stopped")

    def explain(self, status: Status) -> str:
        """The reason for its mode. The autopilot does not know a goal from a reference."""
        is_goal = self._on_goal and status.mode is Mode.TRACK
        told = f"{ON_A_GOAL} velocity" if self._is_steered else ON_A_GOAL
        return status.reason.replace("engaged", told, 1) if is_goal else status.reason

    def _start_steering(self) -> None:
        self._pilot.set_velocity(self._node.now_s(), np.zeros(3))
        self._flown, self._is_steered, self._on_goal = None, True, True
        self._pilot.engage()

    def _move_with_frame(self, flown: Anchored, now_s: float, step_s: float) -> None:
        about_m = self._pilot.trace().reference_position_m
        moved = flown.moved_towards(self._frames.placement(flown.frame), about_m, step_s)
        trajectory = moved.trajectory
        if not trajectory.stamped:
            trajectory = trajectory.starting_at(self._started_s)
        if moved is not flown and not trajectory.why_unusable(now_s):
            self._flown = moved
            self._pilot.follow(trajectory)

    def _placed(self, trajectory: Trajectory, frame: str) -> Anchored:
        flown = self._flown
        if flown and frame and flown.frame == frame and self._pilot.mode is Mode.TRACK:
            placement = flown.placement  # a stream must not jump with its frame either
        elif (placement := self._frames.placement(frame)) is WORLD:
            return Anchored(trajectory)
        anchor = frame if self._frames.is_parent(frame) else ""
        return Anchored(trajectory.transformed(*placement), anchor, placement)

    def _follow(self, reference: Anchored) -> None:
        self._pilot.follow(reference.trajectory)
        self._flown, self._started_s, self._is_steered = reference, self._node.now_s(), False

    def _engage(self) -> None:
        if self._pilot.mode is Mode.HOLD:
            self._started_s = self._node.now_s()
        self._pilot.engage()
        self._on_goal = self._has_ended = False
        self.engagements += 1

    def _on_reference(self, data: bytes) -> None:
        now_s, self._retry = self._node.now_s(), None
        try:
            if not (points := checked_points(self._node, data)):
                self._end()
                return
            trajectory = trajectory_of(points, now_s, self._horizon_s + _POINT_TIMEOUT_S)
            self._latest = self._placed(trajectory, points.frame)
        except NotHeardYet as error:
            self._problem, self._retry = str(error), partial(self._on_reference, data)
            return
        except InputError as error:
            self._latest, self._problem = None, str(error)
            self._node.get_logger().warning(f"Bad reference: {error}", throttle_duration_sec=2.0)
            self._give_up(f"bad reference: {error}")
            return
        self._problem = ""
        self._log_repairs(trajectory)
        is_moving_point = len(points.from_start_s) == 1 and not trajectory.is_goal
        self._expires_s = now_s + _POINT_TIMEOUT_S if is_moving_point else math.inf
        if self._on_goal:
            self._node.warn_once("After a goal, `reference` is ignored until the next `engage`.")
        elif not self._has_ended:
            self._follow(self._latest)

    def _end(self) -> None:
        """A reference that is at rest keeps its place, which the vehicle may yet have to reach."""
        if self._pilot.mode is not Mode.TRACK or self._on_goal or self._has_ended:
            return
        self._has_ended = True
        if self._flown and self._flown.trajectory.is_goal:
            self._follow(Anchored(last_stop(self._flown.trajectory)))
        else:
            self._pilot.hold(REFERENCE_ENDED)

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
        node, frame, self._retry = self._node, message.header.frame_id, None
        try:
            placement = self._frames.placement(frame)
            x_m, y_m, z_m = placement.point(xyz(message.pose.position))
            attitude = qmult(placement.quaternion, wxyz(message.pose.orientation))
            if self._pilot.mode not in (Mode.HOLD, Mode.TRACK):
                raise InputError(f"the mode is {self._pilot.mode}")
            height_m = self._pilot.trace().reference_position_m[2]
            anchor = frame if self._frames.is_parent(frame) else ""
            self._follow(Anchored(_level_goal((x_m, y_m, height_m), attitude), anchor, placement))
            self._pilot.engage()
            self._on_goal = True
        except NotHeardYet:
            self._retry = partial(self._on_goal_pose, message)
            return
        except MravError as error:
            node.get_logger().warning(f"Goal ignored: {str(error).rstrip('.')}.")
            return
        if not abs(z_m - height_m) < _SAME_HEIGHT_M:
            node.warn_once("A goal's height is ignored. To change it, send a point on `reference`.")
        if attitude.any() and tilt(attitude) > _LEVEL_RAD:
            node.warn_once("A goal's roll and pitch are ignored. Only its heading is kept.")


def _level_goal(position_m: ArrayLike, attitude: Array) -> SampledTrajectory:
    return SampledTrajectory([0.0], position_m, quaternions=from_yaw(heading(attitude)))
