"""Obstacles: the markers on `obstacles`, and the other vehicles' plans on `plans`."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np
from geometry_msgs.msg import Point
from transforms3d.quaternions import quat2mat
from visualization_msgs.msg import Marker, MarkerArray

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.flight.autopilot import Autopilot
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.messages import (
    RELIABLE_QOS,
    SENSOR_QOS,
    seconds,
    set_stamp,
    set_xyz,
    wxyz,
    xyz,
)
from mrav_nmpc_ros.nodes.topics.tf_frames import WORLD, TfFrames
from mrav_nmpc_ros.terms.obstacles import MAX_OBSTACLES, Obstacle

_PLAN_STEP_S = 0.1
_PLAN_KEEPS_S = 2.0
#: A marker's velocity is its mean over this time, and it is taken to stop this long after its last.
_MOTION_S = 0.3


class ObstacleInput:
    def __init__(self, node: ConfiguredNode, pilot: Autopilot, frames: TfFrames) -> None:
        self._node, self._pilot, self._frames = node, pilot, frames
        self._shapes: dict[tuple[str, int], _Shape] = {}
        self._plans: dict[str, Marker] = {}
        self._plan_out = node.create_publisher(Marker, "plans", RELIABLE_QOS)
        node.create_subscription(Marker, "plans", self._on_plan, SENSOR_QOS)
        node.create_subscription(MarkerArray, "obstacles", self._on_markers, RELIABLE_QOS)

    def update(self, now_s: float, position_m: Array, has_pose: bool) -> None:
        if has_pose and self._plan_out.get_subscription_count() > 1:  # one is this node's own
            self._publish_plan(now_s)
        if self._shapes or self._plans or self._pilot.obstacles:
            nearest = sorted(self._obstacles(now_s), key=lambda each: _gap_m(each, position_m))
            self._pilot.set_obstacles(nearest[:MAX_OBSTACLES])

    def _on_markers(self, message: MarkerArray) -> None:
        """They are added, replaced and deleted as rviz does it."""
        now_s = self._node.now_s()
        for marker in message.markers:
            if marker.action == Marker.DELETEALL:
                self._shapes.clear()
            elif marker.action == Marker.DELETE:
                self._shapes.pop((marker.ns, marker.id), None)
            elif marker.type in (Marker.SPHERE, Marker.CYLINDER):
                shape = self._shapes.setdefault((marker.ns, marker.id), _Shape(self._frames))
                shape.marker, shape.heard_s = marker, now_s
            else:
                self._node.warn_once("An obstacle that is no sphere or cylinder is not avoided.")

    def _on_plan(self, plan: Marker) -> None:
        if plan.ns == self._node.body_frame or not plan.points:
            return
        if abs(age_s := self._node.now_s() - seconds(plan.header.stamp)) < _PLAN_KEEPS_S:
            self._plans[plan.ns] = plan
        else:
            self._warn(plan.ns, f"its plan is {age_s:.0f} s old; synchronise the clocks")

    def _obstacles(self, now_s: float) -> Iterator[Obstacle]:
        self._shapes = {key: s for key, s in self._shapes.items() if not s.has_expired(now_s)}
        for (name, number), shape in self._shapes.items():
            try:
                yield shape.obstacle(now_s)
            except InputError as error:
                self._warn(f"{name} {number}", str(error))
        for name, plan in list(self._plans.items()):
            try:
                yield self._vehicle(plan, now_s - seconds(plan.header.stamp))
            except InputError as error:
                self._warn(name, str(error))
                del self._plans[name]

    def _vehicle(self, plan: Marker, age_s: float) -> Obstacle:
        if abs(age_s) > _PLAN_KEEPS_S:
            raise InputError("its plans have stopped")
        path_m = self._frames.placement(plan.header.frame_id).point([xyz(p) for p in plan.points])
        times_s = _PLAN_STEP_S * np.arange(len(path_m)) - age_s
        last_m_s = np.diff(path_m[-2:], axis=0).sum(axis=0) / _PLAN_STEP_S * (times_s[-1] > 0)
        now_m = [np.interp(0.0, times_s, axis_m) for axis_m in path_m.T]
        return Obstacle(now_m, plan.scale.x / 2, last_m_s, path=np.column_stack([times_s, path_m]))

    def _publish_plan(self, now_s: float) -> None:
        """As spheres of the vehicle's size, `_PLAN_STEP_S` apart, which rviz can draw too."""
        own, plan = self._pilot.as_obstacle(), Marker(type=Marker.SPHERE_LIST)
        plan.ns, plan.header.frame_id = self._node.body_frame, self._node.world_frame
        set_stamp(plan.header.stamp, now_s)
        set_xyz(plan.scale, [2 * own.radius] * 3)
        plan.color.b, plan.color.a = 1.0, 0.2
        path = np.array([[0.0, *own.position]])
        if own.path is not None:
            path = np.vstack([path, own.path[own.path[:, 0] > 0]])
        times_s = np.arange(0.0, path[-1, 0] + 1e-6, _PLAN_STEP_S)
        axes_m = (np.interp(times_s, path[:, 0], axis_m).tolist() for axis_m in path.T[1:])
        plan.points = [Point(x=x, y=y, z=z) for x, y, z in zip(*axes_m, strict=True)]
        self._plan_out.publish(plan)

    def _warn(self, name: str, problem: str) -> None:
        text = f"The obstacle '{name}' is not avoided: {problem.rstrip('.')}."
        self._node.get_logger().warning(text, throttle_duration_sec=2.0)


class _Shape:
    """One marker, and the motion that its positions show."""

    marker: Marker
    heard_s: float

    def __init__(self, frames: TfFrames) -> None:
        self._frames, self._placement = frames, WORLD
        #: When it was heard, and where. In `map`, if that is its frame: a jump is no motion.
        self._track: deque[tuple[float, Array]] = deque()

    def has_expired(self, now_s: float) -> bool:
        return 0 < seconds(self.marker.lifetime) < now_s - self.heard_s

    def obstacle(self, now_s: float) -> Obstacle:
        marker, track, frame = self.marker, self._track, self.marker.header.frame_id
        is_news = not track or track[-1][0] != self.heard_s
        if is_news or self._frames.is_parent(frame):
            self._placement = self._frames.placement(frame)
        # From the marker's frame to the track's, and from there to the world.
        placed, tracked = self._placement, WORLD
        if self._frames.is_parent(frame):
            placed, tracked = tracked, placed
        if is_news:
            track.append((self.heard_s, placed.point(xyz(marker.pose.position))))
            while len(track) > 2 and not 0 <= self.heard_s - track[1][0] < _MOTION_S:
                track.popleft()
        (first_s, first_m), (last_s, last_m) = track[0], track[-1]
        is_moving = _MOTION_S / 4 < last_s - first_s < 2 * _MOTION_S and now_s - last_s < _MOTION_S
        velocity_m_s = (last_m - first_m) / (last_s - first_s) if is_moving else np.zeros(3)
        position_m = tracked.point(last_m + velocity_m_s * (now_s - last_s))
        sizes_m, axis = xyz(marker.scale), None
        if marker.type == Marker.CYLINDER:
            axis = self._placement.vector(quat2mat(wxyz(marker.pose.orientation))[:, 2])
            sizes_m = (*sizes_m[:2], 0.0)
        return Obstacle(position_m, max(sizes_m) / 2, tracked.vector(velocity_m_s), axis)


def _gap_m(obstacle: Obstacle, position_m: Array) -> float:
    away_m = position_m - obstacle.position
    along_m = 0.0 if obstacle.axis is None else away_m @ obstacle.axis
    return math.sqrt(max(float(away_m @ away_m - along_m**2), 0.0)) - obstacle.radius
