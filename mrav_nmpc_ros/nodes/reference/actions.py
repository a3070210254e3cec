"""The actions `takeoff`, `follow` and `land`. Each gives a command, and watches `status`.
A message on `path` is a `follow` that nobody waits for.

They are served here so that the control process has nothing more to wait on, or to deserialise.
"""

import math
import time
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from nav_msgs.msg import Path
from rclpy.action import ActionServer, CancelResponse
from rclpy.clock import Clock, ClockType
from rclpy.serialization import serialize_message
from rclpy.task import Future

from mrav_nmpc_ros.action import Follow, Land, Takeoff
from mrav_nmpc_ros.errors import CommandRefused, InputError
from mrav_nmpc_ros.msg import ControllerStatus
from mrav_nmpc_ros.nodes.reference.deadline import PATIENCE_S, Deadline
from mrav_nmpc_ros.nodes.reference.path import trajectory_along
from mrav_nmpc_ros.nodes.reference.stream import Stream, hover_row
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.messages import (
    COMMAND_SERVICE,
    ON_A_GOAL,
    REFERENCE_ENDED,
    RELIABLE_QOS,
    seconds,
    xyz,
)
from mrav_nmpc_ros.nodes.topics.tf_frames import NotHeardYet, TfFrames
from mrav_nmpc_ros.nodes.topics.trajectories import checked_points, trajectory_of
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.trajectory import Trajectory
from mrav_nmpc_ros.srv import Command

_SILENT_S = 5.0
_ARRIVED_M = 0.1
_LONGEST_STREAM_S = 3600.0
_PATH_LEAD_S = 0.2
_FEEDBACK_PERIOD_S = 0.1
_ON_THE_GROUND = ("landed", "commanded", "not armed yet")  # reasons for being disarmed


class _Ended(Exception):
    """An action that was under way has failed, for this reason."""


class _Cancelled(_Ended):
    pass


class Actions:
    def __init__(self, node: ConfiguredNode, stream: Stream) -> None:
        self._node, self._stream, self._frames = node, stream, TfFrames(node)
        self._client = node.create_client(Command, COMMAND_SERVICE)
        self._status, self._news = ControllerStatus(), Future()
        # Simulated time stops with the controller, so this is on the machine's.
        node.create_timer(0.5, self._wake, clock=Clock(clock_type=ClockType.STEADY_TIME))
        node.create_subscription(
            Path, "path", lambda path: node.executor.create_task(self._on_path, path), RELIABLE_QOS
        )
        kinds = {"takeoff": Takeoff, "follow": Follow, "land": Land}
        steps = {"takeoff": self._take_off, "follow": self._follow, "land": self._land}
        self._servers = [
            ActionServer(
                node,
                kind,
                name,
                self._executor_of(kind, steps[name]),
                cancel_callback=lambda _: CancelResponse.ACCEPT,
            )
            for name, kind in kinds.items()
        ]

    def on_status(self, status: ControllerStatus) -> None:
        self._status = status
        self._wake()

    def close(self) -> None:
        for server in self._servers:
            server.destroy()

    async def _take_off(self, goal: Any) -> None:
        await self._command("takeoff", goal.request.height)
        await self._watch(
            goal, Takeoff, lambda s: s.mode == "takeoff", lambda s: -s.pose.position.z, "land"
        )
        self._expect(self._status.mode in ("hold", "track"))

    async def _land(self, goal: Any) -> None:
        await self._command("land")
        await self._watch(
            goal,
            Land,
            lambda s: s.mode in ("land", "failsafe"),
            lambda s: s.pose.position.z,
            "hold",
        )
        self._expect(self._status.mode == "disarmed" and self._status.reason in _ON_THE_GROUND)

    async def _follow(self, goal: Any) -> None:
        trajectory, stream = self._trajectory_of(goal.request.trajectory), self._stream
        frame = goal.request.trajectory.header.frame_id if trajectory else ""
        await self._until(partial(self._has_heard_tf, frame))
        if trajectory and not self._frames.is_parent(frame):
            trajectory, frame = trajectory.transformed(*self._frames.placement(frame)), ""
        is_streamed = trajectory is not None or stream.has_shape
        answer = await self._engage(
            "await_reference" if is_streamed else "engage", trajectory, frame
        )

        def is_tracking(status: ControllerStatus) -> bool:
            if status.engagements != answer.engagements:
                raise _Ended("it was engaged anew")
            return status.mode == "track" and not status.reason.startswith(ON_A_GOAL)

        end_s = stream.rest_s if is_streamed else self._node.now_s() + _LONGEST_STREAM_S
        desired = self._status.desired

        def remaining_m(status: ControllerStatus) -> float | None:
            """Someone else's reference has no known end, so it runs for as long as it moves."""
            nonlocal desired
            is_running, desired = is_streamed or status.desired != desired, status.desired
            return None if is_running and self._node.now_s() < end_s else _away_m(status)

        await self._watch(goal, Follow, is_tracking, remaining_m, "hold")
        self._expect(_has_ended(self._status))
        if is_streamed and not stream.has_ended:
            raise _Ended("reference_node fell behind, and the controller ran out of reference")

        def is_away(status: ControllerStatus) -> bool:
            self._expect(_has_ended(status))
            return _away_m(status) > _ARRIVED_M

        await self._watch(goal, Follow, is_away, _away_m, "hold")

    async def _engage(self, command: str, trajectory: Trajectory | None, frame: str) -> Any:
        with self._stream.paused():
            answer = await self._command(command)
            if self._status.engagements == answer.engagements:
                self._stream.start(self._status, trajectory, frame)
        return answer

    async def _on_path(self, path: Path) -> None:
        try:
            await self._until(partial(self._has_heard_tf, path.header.frame_id))
            if path.poses:
                await self._fly_path(path)
            elif self._stream.row(0.0):  # the planner has found no way
                await self._command("hold")
        except (_Ended, CommandRefused, InputError) as error:
            self._node.get_logger().warning(f"Path ignored: {error}", throttle_duration_sec=2.0)

    async def _fly_path(self, path: Path) -> None:
        now_s, frame = self._node.now_s(), path.header.frame_id
        placement, start = self._frames.placement(frame), hover_row(self._status)
        if flown := self._stream.row(now_s):
            row, its_frame = flown[0], self._frames.placement(flown[1])
            start[rows.POSITION] = its_frame.point(row[rows.POSITION])
            start[rows.VELOCITY] = its_frame.vector(row[rows.VELOCITY])
        trajectory = trajectory_along(self._node.config, path, placement, start, now_s)
        if not trajectory.stamped:  # sooner than others start, or the next plan would come first
            trajectory = trajectory.starting_at(self._node.now_s() + _PATH_LEAD_S)
        if self._frames.is_parent(frame):
            trajectory = trajectory.transformed(*placement.inverse())
        else:
            frame = ""
        if flown:
            self._stream.start(self._status, trajectory, frame)
        else:
            await self._engage("await_reference", trajectory, frame)

    def _has_heard_tf(self, frame: str) -> bool:
        try:
            self._frames.placement(frame)
        except NotHeardYet:
            return False
        return True

    def _trajectory_of(self, message: Any) -> Trajectory | None:
        now_s = self._node.now_s()
        if not (points := checked_points(self._node, serialize_message(message))):
            return None
        trajectory = trajectory_of(points, now_s, 1.0)
        if len(points.from_start_s) == 1 and not trajectory.is_goal:
            raise InputError("it is one point that moves. Give more points, or one at rest")
        if problem := trajectory.defect or trajectory.why_unusable(now_s):
            raise InputError(problem)
        for repair in trajectory.repairs:
            self._node.get_logger().warning(f"Reference: {repair}")
        return trajectory

    def _executor_of(self, kind: Any, steps: Callable[[Any], Awaitable[None]]) -> Any:
        async def execute(goal: Any) -> Any:
            """Every goal is accepted, since a rejection cannot give its reason."""
            try:
                await steps(goal)
            except (_Ended, CommandRefused, InputError) as error:
                text = f"Bad trajectory: {error}" if isinstance(error, InputError) else str(error)
                self._node.get_logger().warning(f"{kind.__name__} did not succeed. {text}")
                (goal.canceled if isinstance(error, _Cancelled) else goal.abort)()
                return kind.Result(success=False, message=text)
            goal.succeed()
            return kind.Result(success=True, message=_told(self._status))

        return execute

    async def _command(self, name: str, height_m: float = 0.0) -> Any:
        """Returns once the newest status shows its effect."""
        await self._until(self._client.service_is_ready)
        call = self._client.call_async(Command.Request(name=name, height=height_m))
        await self._until(call.done)
        if not (answer := call.result()).success:
            raise CommandRefused(answer.message)
        await self._until(lambda: seconds(self._status.header.stamp) > seconds(answer.stamp))
        return answer

    async def _watch(
        self,
        goal: Any,
        kind: Any,
        goes_on: Callable[[ControllerStatus], bool],
        remaining_m: Callable[[ControllerStatus], float | None],
        undo: str,
    ) -> None:
        """`remaining_m` has to keep falling, unless it is None. `undo` is the command to cancel."""
        feedback_s, deadline = -math.inf, Deadline()
        while goes_on(status := self._status):
            if deadline.has_passed(self._node.steady_s(), remaining_m(status)):
                if kind is not Land:  # a landing is never called off unasked
                    await self._command(undo)
                raise _Ended(
                    f"no progress for {PATIENCE_S:.0f} s, {_away_m(status):.2f} m from the "
                    f"reference; {_told(self._status)}"
                )
            if goal.is_cancel_requested:
                await self._command(undo)
                raise _Cancelled(f"cancelled; {_told(self._status)}")
            if time.monotonic() > feedback_s + _FEEDBACK_PERIOD_S:
                feedback_s = time.monotonic()
                goal.publish_feedback(
                    kind.Feedback(mode=status.mode, position=status.pose.position)
                )
            await self._until(partial(self._is_newer_than, status))

    async def _until(self, is_so: Callable[[], bool]) -> None:
        deadline_s = time.monotonic() + _SILENT_S
        while not is_so():
            if time.monotonic() > deadline_s:
                raise _Ended(f"nmpc_node has been silent for {_SILENT_S:.0f} s")
            await self._news

    def _is_newer_than(self, status: ControllerStatus) -> bool:
        return self._status is not status

    def _wake(self) -> None:
        news, self._news = self._news, Future()
        news.set_result(None)

    def _expect(self, is_well: bool) -> None:
        if not is_well:
            raise _Ended(_told(self._status))


def _has_ended(status: ControllerStatus) -> bool:
    return status.mode == "hold" and status.reason.startswith(REFERENCE_ENDED)


def _away_m(status: ControllerStatus) -> float:
    return math.dist(xyz(status.pose.position), xyz(status.desired.position))


def _told(status: ControllerStatus) -> str:
    return f"{status.mode}: {status.reason}"
