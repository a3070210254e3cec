"""The reference that the solver sees: a trajectory, plus a detour that keeps it within reach.

The optimal control problem has only physical constraints, and would lunge at a far reference.
So when the vehicle is further off than the leash, the reference is moved to the vehicle, and
that offset is then taken back at the approach speed. Take-off and landing are detours too.
While the horizon holds a stretch that is far beyond the vehicle, it brakes and waits.
"""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.model.rotations import from_yaw
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.trajectory import Trajectory, stop, straight_move

_ACCELERATION_M_S2 = 2.0
_JOINING_M_S = 5.0  # a reference that is this much faster when engaged is first let go by
_FAR_BELOW_M = np.array([0.0, 0.0, -1e4])


class Guidance:
    def __init__(self, config: Config) -> None:
        self.config = config
        self._nodes_s = config["controller.step"] * np.arange(
            config["controller.horizon_steps"] + 1
        )
        platform = config.platform
        most_m_s2 = platform.actuators.max_force_n.sum() / platform.mass_kg
        # For each node and axis: of position, velocity and acceleration, with room for small steps.
        t = self._nodes_s
        reach = [
            2 * config["flight.leash"] + most_m_s2 * t**2 / 2,
            3.0 + most_m_s2 * t,
            5 * most_m_s2 + 0 * t,
        ]
        self._reach = np.repeat(np.column_stack(reach), 3, axis=1)
        self._reach[:, [2, 5]] += GRAVITY_M_S2 * np.column_stack([t**2 / 2, t])
        self.follow(stop(0.0, rows.at_rest(np.zeros(3))), 0.0)

    def follow(self, trajectory: Trajectory, zero_s: float, keep_detour: bool = False) -> None:
        """`zero_s` is the steady time at which the trajectory's own time is zero."""
        self._trajectory, self._zero_s = trajectory, zero_s
        self._jumps_s = [
            zero_s + at for at, size in trajectory.jumps if size > self.config["flight.leash"]
        ]
        self._goal = trajectory.sample_rows(self._nodes_s) if trajectory.is_goal else None
        if not keep_detour:
            #: Offsets from the trajectory, which add up.
            self._detour: list[Trajectory] = []
            self._pause: Trajectory | None = None
            self._resume_s = -math.inf
        self._is_new = True
        self._descent_m_s = 0.0

    def brake(
        self, now_s: float, position_m: Array, velocity_m_s: Array, heading_rad: float
    ) -> None:
        row = rows.at_rest(position_m, from_yaw(heading_rad))
        row[rows.VELOCITY] = velocity_m_s
        self.follow(stop(0.0, row), now_s)

    def climb(self, now_s: float, start_m: Array, heading_rad: float, height_m: float) -> None:
        up_m = np.array([0.0, 0.0, height_m])
        self.brake(now_s, start_m + up_m, np.zeros(3), heading_rad)
        self._start_detour(now_s, -up_m, self.config["flight.takeoff_speed"])

    def descend(self, now_s: float, speed_m_s: float) -> None:
        """Sink at this speed, for ever, on top of the trajectory."""
        self._descent_m_s = speed_m_s
        self._start_detour(now_s, np.zeros(3), speed_m_s)

    def has_ended(self, now_s: float) -> bool:
        trajectory = self._trajectory
        return not trajectory.is_goal and now_s - self._zero_s > trajectory.rest_time

    @property
    def is_paused(self) -> bool:
        return self._pause is not None

    @property
    def on_detour(self) -> bool:
        return bool(self._detour)

    def horizon(self, start_s: float, position_m: Array, velocity_m_s: Array) -> Array:
        """One row for each node."""
        times_s = start_s + self._nodes_s
        if self._goal is None:
            self._skip_needless_braking(start_s)
        base = self._goal.copy() if self._goal is not None else self._sample(times_s)
        is_first = self._resume_s == -math.inf
        self._resume_s = max(self._resume_s, 0.0)
        races_past = is_first and math.dist(base[0, rows.VELOCITY], velocity_m_s) > _JOINING_M_S
        if self._goal is None and (races_past or self._is_beyond_the_vehicle(base)):
            self._resume_s = times_s[-1]  # by then, that stretch is over
        if self._goal is None and start_s < self._resume_s:
            if not self._pause:
                row = rows.at_rest(position_m, base[0, rows.QUATERNION])
                row[rows.VELOCITY] = velocity_m_s
                self._pause = stop(start_s, row)
            self._is_new, self._detour = True, []
            return self._pause.sample_rows(times_s)

        away_m, offset = position_m - base[0, rows.POSITION], self._offset(times_s)
        error_m = away_m if offset is None else away_m - offset[0, rows.POSITION]
        if math.hypot(*error_m) > self.config["flight.leash"]:
            # A reference that is new, or that runs away, is joined gradually in velocity too.
            # A fall is still stopped as hard as the vehicle can.
            own_m_s = base[0, rows.VELOCITY]
            drift_m_s = np.maximum(velocity_m_s, [-np.inf, -np.inf, min(own_m_s[2], 0.0)]) - own_m_s
            joins = self._is_new or math.hypot(*own_m_s) > math.hypot(*velocity_m_s)
            self._start_detour(start_s, away_m, self._closing_speed(base), drift_m_s * joins)
            offset = self._offset(times_s)
        self._is_new, self._pause = False, None
        if offset is not None:
            base[:, rows.TRANSLATION] += offset
        return base

    def _is_beyond_the_vehicle(self, base: Array) -> bool:
        """Whether, within the horizon, it asks for more acceleration than all rotors can give."""
        changes = base[:, :9] - base[0, :9]
        changes[:, rows.POSITION] -= self._nodes_s[:, None] * base[0, rows.VELOCITY]
        changes[:, rows.ACCELERATION] = base[:, rows.ACCELERATION]
        return bool((np.abs(changes) > self._reach).any())

    def _skip_needless_braking(self, now_s: float) -> None:
        """A trajectory that ends at speed runs on while it brakes. A vehicle that has not kept up
        with it goes to its last point instead."""
        trajectory = self._trajectory
        if (
            (self._pause or self._detour)
            and trajectory.end_time < now_s - self._zero_s < trajectory.rest_time
            and not self._descent_m_s
        ):
            last = trajectory.sample(trajectory.end_time)
            self._goal = np.tile(
                rows.at_rest(last.position, last.quaternion), (len(self._nodes_s), 1)
            )
            self._is_new, self._detour = True, []

    def _offset(self, times_s: Array) -> Array | None:
        if not self._detour or all(times_s[0] > part.rest_time for part in self._detour):
            self._detour.clear()
            return None
        return np.sum(
            [part.sample_rows(times_s)[:, rows.TRANSLATION] for part in self._detour], axis=0
        )

    def _sample(self, times_s: Array) -> Array:
        sampled = self._trajectory.sample_rows(times_s - self._zero_s)
        while self._jumps_s and self._jumps_s[0] <= times_s[0]:
            del self._jumps_s[0]
        if self._jumps_s and self._jumps_s[0] <= times_s[-1]:
            # A jump beyond the leash is hidden until it comes, and is then approached.
            before = self._trajectory.sample(self._jumps_s[0] - self._zero_s - 1e-5)
            sampled[times_s >= self._jumps_s[0]] = rows.at_rest(before.position, before.quaternion)
        return sampled

    def _closing_speed(self, base: Array) -> float:
        """What the reference's own speed leaves of the approach speed, and at least a third."""
        speed_m_s = self.config["flight.approach_speed"]
        own_m_s = float(np.linalg.norm(base[:, rows.VELOCITY], axis=1).max())
        return self._descent_m_s or max(speed_m_s - own_m_s, speed_m_s / 3)

    def _start_detour(
        self, now_s: float, offset_m: Array, speed_m_s: float, drift_m_s: Array | None = None
    ) -> None:
        self._detour, drifted_m = [], np.zeros(3)
        if drift_m_s is not None and drift_m_s.any():
            row = rows.at_rest(drifted_m)
            row[rows.VELOCITY] = drift_m_s
            self._detour.append(drift := stop(now_s, row))
            drifted_m = drift.sample(drift.rest_time).position
        end_m = offset_m + _FAR_BELOW_M if self._descent_m_s else -drifted_m
        self._detour.append(straight_move(now_s, offset_m, end_m, speed_m_s, _ACCELERATION_M_S2))
