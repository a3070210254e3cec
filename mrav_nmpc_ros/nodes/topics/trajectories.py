"""From a MultiDOFJointTrajectory, on a topic or in an action's goal, to a trajectory."""

from collections.abc import Iterator

import numpy as np

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.model.rotations import from_yaw, multiply
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.cdr import Points, read_points
from mrav_nmpc_ros.reference.sampled import SampledTrajectory

_MAX_POINTS = 12_000  # the node does nothing else while they are read
#: The joint's name in a reference that is for the tool's tip.
TOOL = "tool"


def checked_points(node: ConfiguredNode, data: bytes) -> Points | None:
    """None if it has no points. What will not be used of it is logged, once."""
    if points := read_points(data, _MAX_POINTS):
        if points.joint == TOOL and node.config.platform.tool_m is None:
            raise InputError("it is for the tool, but platform.tool.position is not set")
        for text in _ignored(points):
            node.warn_once(f"Reference: {text}")
    return points


def _ignored(points: Points) -> Iterator[str]:
    if points.has_further_joints:
        yield "only the first joint is flown, and the others are ignored."
    if points.has_stray_twists:
        yield "velocities or accelerations that only some points have are ignored, and derived."
    if len(points.from_start_s) > 1 and points.velocities is not None:
        turns = (points.quaternions != points.quaternions[0]).any()
        if not turns and points.velocities[:, 3:].any():
            yield "its angular velocities are ignored, since its attitude does not change."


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
            times_s,
            positions,
            velocities,
            accelerations,
            quaternions,
            stamped=stamp_s != 0,
            of_tool=points.joint == TOOL,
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
            of_tool=points.joint == TOOL,
        )
