"""A trajectory as cubic pieces. Every reference, from a hover to a file, takes this form."""

import copy
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.rotations import multiply
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.repairs import Repair

_FURTHEST_START_S = 600.0


@dataclass(frozen=True, eq=False)
class Setpoint:
    """A reference at one instant, in SI units. See `rows` for the frames."""

    position: Array
    velocity: Array
    acceleration: Array
    quaternion: Array
    body_rate: Array
    angular_acceleration: Array

    @staticmethod
    def of(row: Array) -> "Setpoint":
        return Setpoint(*(row[..., a:b] for a, b in pairwise((0, 3, 6, 9, 13, 16, None))))


class Trajectory:
    """It rests at its first point before its start. After its end it brakes, and rests there.

    Args:
        times: The start of each piece, and then the end of the last, in s.
        pieces: Shape (pieces, 4, rows.WIDTH): coefficients of the time since the piece's start.
        last: The row at the end.
        stamped: Whether the times are on the autopilot's clock. If not, they count from `engage`.
        braking_m_s2: The deceleration after the end.
    """

    def __init__(
        self, times: Array, pieces: Array, last: Array, stamped: bool, braking_m_s2: float = 4.0
    ) -> None:
        self.start_time, self.end_time = float(times[0]), float(times[-1])
        self.stamped = stamped
        #: Why it was cut short, if it was.
        self.defect = ""
        #: Whether the defect left nothing to fly.
        self.is_empty = False
        #: What was assumed, left out or mended in making it.
        self.notes: list[str] = []
        #: The notes that are of wrong samples.
        self.repairs: list[Repair] = []
        #: The time and the length in m of each step in position.
        self.jumps: list[tuple[float, float]] = []
        #: Whether it is the tool that has to follow it.
        self.of_tool = False
        #: What the tool exerts, in the world frame, at these times from the start.
        self.forces_n: Array | None = None
        self.force_times_s = np.zeros(0)

        first = pieces[0, 0] if len(pieces) else last
        velocity = last[rows.VELOCITY]
        braking_s = math.sqrt(velocity @ velocity) / braking_m_s2
        #: When it comes to rest.
        self.rest_time = self.end_time + braking_s
        braking = accelerating(last, velocity, -velocity / max(braking_s, 1e-12))
        if not braking_s:
            braking[0] = last
        waiting = accelerating(first, np.zeros(3), np.zeros(3))
        resting = accelerating(last, np.zeros(3), np.zeros(3))
        resting[0, rows.POSITION] += velocity * braking_s / 2
        pieces = np.concatenate([[waiting], pieces, [braking, resting]])
        #: For each power, a row for each piece.
        self._terms = np.ascontiguousarray(pieces.swapaxes(0, 1), float)
        # The end itself still belongs to the trajectory, even if it takes no time to brake.
        self._breaks = np.concatenate([times, [math.nextafter(self.rest_time, math.inf)]])
        self._origins = np.concatenate([times[:1], self._breaks])
        changes = (pieces != resting).any(axis=(0, 1))
        #: Whether it is one fixed pose. A goal has no end, and its times do not matter.
        self.is_goal = not changes.any()
        self.turns = bool(changes[rows.QUATERNION].any())

    @property
    def duration(self) -> float:
        return self.end_time - self.start_time

    @property
    def top_m(self) -> float:
        """The height of the highest of its samples."""
        if type(self).sample_rows is not Trajectory.sample_rows:  # a user's own
            return float(self.sample_rows(np.linspace(self.start_time, self.end_time))[:, 2].max())
        return float(self._terms[0, :-1, 2].max())

    @property
    def cubics(self) -> tuple[Array, Array, Array]:
        """When each piece but the last ends, when its own time is zero, and its coefficients."""
        return self._breaks, self._origins, self._terms

    def starting_at(self, time: float) -> "Trajectory":
        """A copy that starts at this time on the autopilot's clock."""
        shift, moved = time - self.start_time, copy.copy(self)
        moved.stamped = True
        moved.start_time = time
        moved.end_time = self.end_time + shift
        moved.rest_time = self.rest_time + shift
        moved._breaks, moved._origins = self._breaks + shift, self._origins + shift
        moved.jumps = [(at + shift, size) for at, size in self.jumps]
        return moved

    def transformed(self, position: Array, quaternion: Array) -> "Trajectory":
        """A copy in another frame, in which this one's frame has the given pose."""
        moved, terms = copy.copy(self), self._terms.copy()
        for part in (rows.POSITION, rows.VELOCITY, rows.ACCELERATION):
            terms[..., part] = terms[..., part] @ quat2mat(quaternion).T
        terms[0, :, rows.POSITION] += position
        terms[..., rows.QUATERNION] = terms[..., rows.QUATERNION] @ multiply(quaternion, np.eye(4))
        moved._terms = terms
        if self.forces_n is not None:
            moved.forces_n = self.forces_n @ quat2mat(quaternion).T
        return moved

    def why_unusable(self, now: float) -> str:
        """Why it cannot be tracked at this time on the autopilot's clock; or an empty string."""
        is_timed = self.stamped and not self.is_goal
        has_ended = is_timed and self.end_time < now
        if self.is_empty or (has_ended and self.defect):
            return f"the reference is unusable: {self.defect}"
        mend = "check that its times are on the controller's clock"
        if has_ended:
            return f"the reference ended {now - self.end_time:.1f} s ago; {mend}"
        if is_timed and self.start_time > now + _FURTHEST_START_S:
            return f"the reference starts in {self.start_time - now:.0f} s; {mend}"
        return ""

    def sample(self, time: float) -> Setpoint:
        return Setpoint.of(self.sample_rows(np.array([time], dtype=float))[0])

    def sample_forces(self, times: Array) -> Array:
        """One row for each time. Only a goal has a force before its start and after its end."""
        if self.forces_n is None:
            return np.zeros((len(times), 3))
        beyond, since_s = None if self.is_goal else 0.0, times - self.start_time
        axes = [np.interp(since_s, self.force_times_s, f, beyond, beyond) for f in self.forces_n.T]
        return np.transpose(axes)

    def sample_rows(self, times: Array) -> Array:
        """One row for each time."""
        index = self._breaks.searchsorted(times, "right")
        since_s, terms = (times - self._origins[index])[:, None], self._terms[:, index]
        sampled = ((terms[3] * since_s + terms[2]) * since_s + terms[1]) * since_s + terms[0]
        if self.turns:  # between two samples, a quaternion falls short of unit length
            quaternions = sampled[:, rows.QUATERNION]
            quaternions /= np.linalg.norm(quaternions, axis=1, keepdims=True)
        return sampled


def accelerating(start: Array, velocity_m_s: Array, acceleration_m_s2: Array) -> Array:
    """A piece of constant acceleration from the pose in the row `start`."""
    piece = np.zeros((4, rows.WIDTH))
    piece[0, rows.POSITION], piece[0, rows.QUATERNION] = (
        start[rows.POSITION],
        start[rows.QUATERNION],
    )
    piece[0, rows.VELOCITY] = piece[1, rows.POSITION] = velocity_m_s
    piece[0, rows.ACCELERATION] = piece[1, rows.VELOCITY] = acceleration_m_s2
    piece[2, rows.POSITION] = acceleration_m_s2 / 2
    return piece


def stop(time_s: float, row: Array, braking_m_s2: float = 0.0) -> Trajectory:
    """Brake from this row, if it moves, and stay. Unless more is asked for, braking is within what
    any vehicle can do, and gentle at low speed, since it comes unannounced."""
    usual_m_s2 = min(max(1.5, float(np.linalg.norm(row[rows.VELOCITY]))), 6.0)
    braking_m_s2 = max(braking_m_s2, usual_m_s2)
    return Trajectory(np.array([time_s]), np.zeros((0, 4, rows.WIDTH)), row, True, braking_m_s2)


def last_stop(goal: Trajectory) -> Trajectory:
    """It stays at this goal, but ends as soon as it is tracked."""
    row = goal.sample_rows(np.zeros(1))[0]
    trajectory = stop(0.0, rows.at_rest(row[rows.POSITION], row[rows.QUATERNION]))
    trajectory.is_goal = trajectory.stamped = False
    trajectory.of_tool = goal.of_tool
    return trajectory


def straight_move(
    time_s: float, start_m: Array, end_m: Array, speed_m_s: float, acceleration_m_s2: float
) -> Trajectory:
    """From rest to rest: accelerate, cruise, and decelerate."""
    distance_m = float(np.linalg.norm(end_m - start_m))
    if distance_m < 1e-6:
        return stop(time_s, rows.at_rest(end_m))
    direction = (end_m - start_m) / distance_m
    speed_m_s = min(speed_m_s, (distance_m * acceleration_m_s2) ** 0.5)
    ramp_s = speed_m_s / acceleration_m_s2
    ramp_m, velocity = direction * speed_m_s * ramp_s / 2, direction * speed_m_s
    pieces = [
        accelerating(rows.at_rest(start_m), 0 * velocity, velocity / ramp_s),
        accelerating(rows.at_rest(start_m + ramp_m), velocity, 0 * velocity),
        accelerating(rows.at_rest(end_m - ramp_m), velocity, -velocity / ramp_s),
    ]
    durations_s = [0.0, ramp_s, max(distance_m / speed_m_s - ramp_s, 0.0), ramp_s]
    return Trajectory(time_s + np.cumsum(durations_s), np.array(pieces), rows.at_rest(end_m), True)
