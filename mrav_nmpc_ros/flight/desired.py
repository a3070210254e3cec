"""What was asked of the vehicle, and why the solver is given something else."""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.safety.guard import Situation
from mrav_nmpc_ros.safety.phases import Mode


def desired_pose(seen: Situation) -> tuple[Array, Array]:
    """The task's position and quaternion at the time of the cycle."""
    task, goal = seen.state.task, seen.horizon.goal
    if goal is None:
        row = task.trajectory.sample_rows(np.array([seen.estimate.time_s - task.zero_s]))[0]
    else:
        row = goal[0].copy()
    if _is_vertical(seen):  # nobody asks for a height on the way up or down
        row[2] = position_at_cycle(seen.horizon.rows[0], seen.estimate.delay_s)[2]
    return row[rows.POSITION], row[rows.QUATERNION]


def departure(seen: Situation, desired_m: Array) -> str:
    """Empty if the solver follows what was asked for."""
    horizon = seen.horizon
    if seen.state.is_righting:
        return "upside down: turning back over"
    if horizon.gives_way:
        return "giving way: something holds the vehicle"
    if horizon.is_waiting:
        return "waiting: the reference asks for more acceleration than the rotors can give"
    if _is_vertical(seen):
        given_m = position_at_cycle(horizon.rows[0], seen.estimate.delay_s)
        if math.dist(given_m, desired_m) > seen.config["flight.leash"] / 2:
            return "moved aside: it was pushed further than flight.leash from its vertical path"
    elif not horizon.has_joined:
        return "approaching: the reference was further away than flight.leash, or the frame jumped"
    if horizon.is_turning:
        return "turning: the attitude that was asked for is over 20° away"
    if horizon.hides_jump:
        return "ignoring a jump ahead: it is longer than flight.leash, and will be approached"
    return ""


def position_at_cycle(first_node: Array, delay_s: float) -> Array:
    """A horizon starts when the command acts, which is `delay_s` after the cycle."""
    velocity_m_s = first_node[rows.VELOCITY] - first_node[rows.ACCELERATION] * (delay_s / 2)
    return first_node[rows.POSITION] - velocity_m_s * delay_s


def _is_vertical(seen: Situation) -> bool:
    state = seen.state
    return bool(state.task.descent_m_s) or state.phase.mode is Mode.TAKEOFF
