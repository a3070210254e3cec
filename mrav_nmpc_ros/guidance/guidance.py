"""The reference that the solver sees: the task's trajectory, kept within reach.

The optimal control problem has only physical constraints, and would lunge at a far reference.
So when the vehicle is further off than the leash, the reference is moved to the vehicle, and
that offset is then taken back at the approach speed. Take-off and landing are offsets too.
A stretch that no vehicle like this could fly is waited out.
"""

import math
from collections.abc import Callable

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.findings import DEFAULT_CONTACT_FORCE, contact_force_n
from mrav_nmpc_ros.estimation.estimate import Estimate, Frame
from mrav_nmpc_ros.guidance.attitude_leash import apply_attitude_leash
from mrav_nmpc_ros.guidance.frame_offset import FrameOffset
from mrav_nmpc_ros.guidance.offset import Offset
from mrav_nmpc_ros.guidance.task import NO_TASK, Horizon, Task
from mrav_nmpc_ros.guidance.work import Work
from mrav_nmpc_ros.model.hover import Hover, holds_any_attitude
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.grid import Grid
from mrav_nmpc_ros.reference.reach import Reach
from mrav_nmpc_ros.reference.trajectory import Trajectory, stop
from mrav_nmpc_ros.reference.velocity import VelocityReference

_JUST_BEFORE_S, _SEEK_EVERY_S = 1e-5, 0.03
_JOINING_M_S = 5.0  # a reference that is this much faster when engaged is first let go by
_SEAM_M, _SEAM_M_S = 0.1, 1.0
_HELD_LEASH_M, _HELD_LEASH_RAD = 0.03, 0.05  # the plan pushes under the default limit for these
_RETURN_S, _LEAST_M_S, _RETURNING_LEASH_M = 2.0, 0.05, 0.1
_LAG_S = 0.4  # a fast reference that is being followed may lead by this, beyond the leash


class Guidance:
    def __init__(self, config: Config, shape: Callable[[Array], None] = lambda _: None) -> None:
        """`shape` fits a horizon to the limits, in place."""
        self._shape, self.work = shape, Work(config)
        self._hover: Hover | None = None
        self._longest_step_s = math.inf
        self._holds_attitude = holds_any_attitude(config.platform)
        self._task = NO_TASK
        #: Whether the last horizon was of another reference. A stream's next preview is the same.
        self._is_new = True
        self._was_held = self._is_returning = False
        self._offset: Offset | None = None
        self._frame_offset = FrameOffset(Frame())
        #: What to fly in place of a stretch that is out of reach, and when that is over.
        self._braking: Trajectory | None = None
        self._wait_until_s = self._sought_s = -math.inf
        self._grid = Grid(np.zeros(len(config.intervals_s()) + 1))
        self._grid_s = self._grid.times_s
        self._reach = Reach(config.platform, np.append(0.0, np.cumsum(config.intervals_s())))
        self.configure(config)

    def configure(self, config: Config) -> None:
        self._config = config
        self.work.configure(config)
        self._leash_m: float = config["flight.leash"]
        firmness = contact_force_n(config) / (DEFAULT_CONTACT_FORCE * config.platform.weight_n)
        self._held_leash_m = _HELD_LEASH_M * min(firmness, 1.0)
        self._approach_m_s: float = config["flight.approach_speed"]
        self._grid_s[:] = self._nodes_s()

    def _nodes_s(self) -> Array:
        return np.concatenate([[0.0], self._config.intervals_s(self._longest_step_s).cumsum()])

    def horizon(
        self, task: Task, estimate: Estimate, time_s: float, is_held: bool = False
    ) -> Horizon:
        """For a cycle at this time. It starts when that cycle's command acts."""
        horizon = self._free_horizon(task, estimate, time_s, self._was_held and not is_held)
        self._was_held = is_held
        return _giving_way(horizon, estimate, self._held_leash_m) if is_held else horizon

    def _free_horizon(
        self, task: Task, estimate: Estimate, time_s: float, is_let_go: bool
    ) -> Horizon:
        position_m, velocity_m_s = estimate.position_m, estimate.velocity_m_s
        if ahead_s := time_s - estimate.time_s:
            position_m = position_m + velocity_m_s * ahead_s
        if estimate.hover is not self._hover:
            self._hover, self._longest_step_s = estimate.hover, estimate.hover.longest_step_s
            self._grid_s[:] = self._nodes_s()
        start_s = time_s + estimate.delay_s
        is_first = task.engagement is not self._task.engagement
        if is_first or isinstance(task.trajectory, VelocityReference):  # that moves by itself
            self._frame_offset = FrameOffset(estimate.frame)
        if task is not self._task:
            self._start(task, is_first, start_s, position_m)
        if self._goal is None and (self._offset or self._braking):
            self._skip_needless_braking(start_s)
        horizon, hides_jump = (
            self._sample(start_s) if self._goal is None else (self._goal.copy(), False)
        )
        if self._goal is None and (
            (is_first and math.dist(horizon[0, rows.VELOCITY], velocity_m_s) > _JOINING_M_S)
            or self._is_out_of_reach(start_s, horizon)
        ):
            self._wait_until_s = start_s + self._grid_s[-1]
        if self._goal is None and start_s < self._wait_until_s:
            row = rows.moving(position_m, velocity_m_s, horizon[0, rows.QUATERNION])
            self._braking = self._braking or stop(start_s, row)
            self._is_new, self._offset = True, None
            return Horizon(self._grid.sample(self._braking, start_s), is_waiting=True)
        speed_m_s = 0.0 if task.descent_m_s else self._approach_m_s
        glides = self._frame_offset.apply(estimate.frame, horizon, start_s, self._grid_s, speed_m_s)
        self._shape(horizon)
        self.work.shape(horizon)
        wander_m = estimate.pose_noise.wander_m
        self._apply_leash(start_s, horizon, position_m, velocity_m_s, is_let_go, wander_m)
        self._is_new, self._braking = False, None
        is_turning = (
            self._holds_attitude
            and estimate.hover.feasible
            and apply_attitude_leash(horizon, estimate.quaternion)
        )
        has_joined = self._offset is None and not glides
        return Horizon(horizon, has_joined, False, hides_jump, self._goal, is_turning)

    def _is_out_of_reach(self, start_s: float, horizon: Array) -> bool:
        """Such a stretch enters at the far end, so it need not be sought in every cycle."""
        if not self._is_new and 0 <= start_s - self._sought_s < _SEEK_EVERY_S:
            return False
        self._sought_s = start_s
        if start_s > self._wait_until_s and not (self._is_new or self._offset):
            self._reach.note_flown(start_s, horizon)
        # The bounds are for the usual nodes. In a spin, the leash has to do.
        return math.isinf(self._longest_step_s) and self._reach.is_exceeded(
            start_s, horizon, self._leash_m
        )

    def _start(self, task: Task, is_first: bool, now_s: float, position_m: Array) -> None:
        self._is_new = is_first or self._is_new or not _carries_on(task, self._task, now_s)
        self._task, trajectory, self._sought_s = task, task.trajectory, -math.inf
        self._jumps = trajectory.jumps[::-1]
        #: The whole horizon, if it is one fixed pose.
        self._goal = trajectory.sample_rows(self._grid_s) if trajectory.is_goal else None
        if is_first:
            self._offset, self._braking, self._wait_until_s = None, None, -math.inf
        if task.climb_m:  # from where it has drifted to: a lunge back could catch a leg
            below_m = np.append((position_m - trajectory.sample(0.0).position)[:2], -task.climb_m)
            self._offset = Offset(task.zero_s, below_m, self._config["flight.takeoff_speed"])
        elif task.descent_m_s:
            self._offset = Offset(task.zero_s, np.zeros(3), task.descent_m_s, sinks=True)

    def _sample(self, start_s: float) -> tuple[Array, bool]:
        """The rows, and whether they hide a jump."""
        first_s = start_s - self._task.zero_s  # on the trajectory's own clock
        horizon = self._grid.sample(self._task.trajectory, first_s)
        while self._jumps and self._jumps[-1][0] <= first_s:
            self._jumps.pop()
        for at_s, size_m in reversed(self._jumps):
            if at_s > first_s + self._grid_s[-1]:
                break
            if size_m > self._leash_m:  # it is hidden until it comes, and is then approached
                before = self._task.trajectory.sample(at_s - _JUST_BEFORE_S)
                is_after = first_s + self._grid_s >= at_s
                horizon[is_after] = rows.at_rest(before.position, before.quaternion)
                return horizon, True
        return horizon, False

    def _skip_needless_braking(self, now_s: float) -> None:
        """A trajectory that ends at speed runs on while it brakes. A vehicle that has not kept up
        with it goes to its last point instead; but not back to where a mere stop began."""
        trajectory, time_s = self._task.trajectory, now_s - self._task.zero_s
        if trajectory.start_time < trajectory.end_time < time_s < trajectory.rest_time:
            last = trajectory.sample(trajectory.end_time)
            goal = rows.at_rest(last.position, last.quaternion)
            self._goal = np.tile(goal, (len(self._grid_s), 1))
            self._is_new, self._offset = True, None

    def _apply_leash(
        self,
        start_s: float,
        horizon: Array,
        position_m: Array,
        velocity_m_s: Array,
        is_let_go: bool,
        wander_m: float,
    ) -> None:
        """Add the offset to `horizon`, after starting a new one if the vehicle is too far off."""
        if self._offset and start_s > self._offset.end_s:
            self._offset = None
        offsets = self._offset.offsets(self._grid, start_s) if self._offset else None
        target_m = horizon[0, :3] if offsets is None else horizon[0, :3] + offsets[0, :3]
        off_m = math.dist(position_m.tolist(), target_m.tolist())
        is_far = off_m > self._leash_m and (
            self._is_new or self._offset or off_m > _LAG_S * _fastest_m_s(horizon)
        )
        # What held it may still be there. It must not be met at speed again, nor pushed hard.
        self._is_returning &= self._offset is not None and not self._task.descent_m_s
        is_let_go |= self._is_returning and off_m > _RETURNING_LEASH_M + wander_m
        if is_far or is_let_go:
            self._is_new |= is_let_go
            self._is_returning = is_let_go
            away_m = position_m - horizon[0, rows.POSITION]
            most_m_s = math.hypot(*away_m) / _RETURN_S + _LEAST_M_S if is_let_go else math.inf
            self._offset = self._approach(start_s, horizon, away_m, velocity_m_s, most_m_s)
            offsets = self._offset.offsets(self._grid, start_s)
        if offsets is not None:
            horizon[:, rows.TRANSLATION] += offsets

    def _approach(
        self, now_s: float, horizon: Array, away_m: Array, velocity_m_s: Array, most_m_s: float
    ) -> Offset:
        # A reference that is new, or that runs away, is joined gradually in velocity too.
        # A fall is still stopped as hard as the vehicle can.
        own_m_s, drift_m_s = horizon[0, rows.VELOCITY], None
        if self._is_new or math.hypot(*own_m_s) > math.hypot(*velocity_m_s):
            drift_m_s = np.maximum(velocity_m_s, [-np.inf, -np.inf, min(own_m_s[2], 0.0)]) - own_m_s
        if self._task.descent_m_s:
            return Offset(now_s, away_m, self._task.descent_m_s, drift_m_s, sinks=True)
        # It closes at what the reference's own speed leaves of the approach speed, or a third.
        allowed_m_s = self._config["flight.approach_speed"]
        closing_m_s = max(allowed_m_s - _fastest_m_s(horizon), allowed_m_s / 3)
        return Offset(now_s, away_m, min(closing_m_s, most_m_s), drift_m_s)


def _giving_way(horizon: Horizon, estimate: Estimate, leash_m: float) -> Horizon:
    """At rest beside the vehicle, on the side of its reference."""
    first = horizon.rows[0]
    error_m = first[rows.POSITION] - estimate.position_m
    step_m = error_m * leash_m / max(math.hypot(*error_m), leash_m)
    horizon.rows[:] = rows.at_rest(estimate.position_m + step_m, first[rows.QUATERNION])
    apply_attitude_leash(horizon.rows, estimate.quaternion, _HELD_LEASH_RAD)
    return Horizon(
        horizon.rows, goal=horizon.goal, gives_way=True, given_up_m=estimate.position_m + error_m
    )


def _carries_on(task: Task, before: Task, now_s: float) -> bool:
    new, old = (t.trajectory.sample(now_s - t.zero_s) for t in (task, before))
    return (
        math.dist(new.position, old.position) < _SEAM_M
        and math.dist(new.velocity, old.velocity) < _SEAM_M_S
    )


def _fastest_m_s(horizon: Array) -> float:
    return float(np.linalg.norm(horizon[:, rows.VELOCITY], axis=1).max())
