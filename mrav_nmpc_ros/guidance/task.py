"""What guidance is asked for, and what it answers."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.trajectory import Trajectory, stop


@dataclass(frozen=True, eq=False)
class Task:
    trajectory: Trajectory
    #: The steady time at which the trajectory's own time is zero.
    zero_s: float
    #: Start this far under the trajectory; or sink from it at this speed, for ever.
    climb_m: float = 0.0
    descent_m_s: float = 0.0
    #: Tasks that share this replace one another, and an approach under way carries on.
    engagement: object = field(default_factory=object)

    def has_ended(self, now_s: float) -> bool:
        return not self.trajectory.is_goal and now_s - self.zero_s > self.trajectory.rest_time


class Horizon(NamedTuple):
    #: One of `reference.rows` for each node.
    rows: Array
    #: Whether it is the task's own trajectory, with no offset left.
    has_joined: bool = False
    #: Whether it waits out a stretch that is beyond the vehicle.
    is_waiting: bool = False
    #: Whether it stops short of a jump that is longer than the leash.
    hides_jump: bool = False
    #: Its rows without any offset, if the task has come down to one fixed pose.
    goal: Array | None = None
    #: Whether its attitude is only on the way to the task's.
    is_turning: bool = False
    #: Whether it stays with the vehicle, which something holds.
    gives_way: bool = False
    #: The position that it would then have started at.
    given_up_m: Array | None = None
    #: The point of the body whose errors count, and a factor on the weights of its position.
    tracked_m: Array = np.zeros(3)
    firmness: float = 1.0

    @property
    def wanted_m(self) -> Array:
        return self.rows[0, rows.POSITION] if self.given_up_m is None else self.given_up_m


NO_TASK = Task(stop(0.0, rows.at_rest(np.zeros(3))), 0.0)
NO_HORIZON = Horizon(rows.at_rest(np.zeros(3))[None])
