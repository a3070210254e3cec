"""From a planner's nav_msgs/Path to a trajectory that starts where the vehicle's reference is."""

import math

import numpy as np
from nav_msgs.msg import Path

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.rotations import heading, multiply
from mrav_nmpc_ros.nodes.topics.messages import wxyz, xyz
from mrav_nmpc_ros.nodes.topics.tf_frames import Placement
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.trajectory import Trajectory
from mrav_nmpc_ros.reference.waypoints import waypoint_trajectory

_RUN_UP_S = 1.5
_SLOW_M_S = 0.05
_NEAR_M = 3.0


def trajectory_along(
    config: Config, path: Path, placement: Placement, start: Array, now_s: float
) -> Trajectory:
    """In the world frame. `start` is the reference's row at `now_s`. From rest, it has no stamp."""
    here_m, velocity_m_s = start[rows.POSITION], start[rows.VELOCITY]
    given_m = np.array([xyz(each.pose.position) for each in path.poses])
    attitudes = np.array([wxyz(each.pose.orientation) for each in path.poses])
    points_m = placement.point(given_m)
    if not given_m[:, 2].any():  # a planner for the ground
        points_m[:, 2] = here_m[2]
    # The vehicle has moved on while the planner worked.
    nearing = np.diff(np.linalg.norm(points_m - here_m, axis=1), append=math.inf) < 0
    first = int(nearing.argmin()) if math.dist(points_m[0], here_m) < _NEAR_M else 0
    # A new plan must not stop the vehicle, so it starts from rest further back, and is joined.
    is_moving = math.hypot(*velocity_m_s) > _SLOW_M_S
    lead_m = [here_m - _RUN_UP_S * velocity_m_s] * is_moving + [here_m]
    quaternions = None
    if attitudes[:, 1:].any():
        turned = multiply(placement.quaternion, attitudes[first:])
        quaternions = np.vstack([[start[rows.QUATERNION]] * len(lead_m), turned])
    trajectory = waypoint_trajectory(
        config, np.vstack([lead_m, points_m[first:]]), quaternions, heading(start[rows.QUATERNION])
    )
    if not is_moving:
        return trajectory
    times_s = np.arange(0.0, min(trajectory.duration, 4 * _RUN_UP_S) + 0.01, 0.01)
    passed_m = trajectory.sample_rows(trajectory.start_time + times_s)[:, rows.POSITION]
    return trajectory.starting_at(
        now_s - times_s[np.linalg.norm(passed_m - here_m, axis=1).argmin()]
    )
