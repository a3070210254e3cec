"""The reference that the solver sees: a trajectory, plus a detour that keeps it within reach.

The optimal control problem has only physical constraints, and would lunge at a far reference.
So when the vehicle is further off than the leash, the reference is moved to the vehicle, and
that offset is then taken back at the approach speed. Take-off and landing are detours too.
"""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.rotations import from_yaw
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.trajectory import Trajectory, stop, straight_move

_ACCELERATION_M_S2 = 2.0
_FAR_BELOW_M = np.array([0.0, 0.0, -1e4])


class Guidance:
    def __init__(self, config: Config) -> None:
        self.config = config
        self._nodes_s = config["controller.step"] * np.arange(
            config["controller.horizon_steps"] + 1
        )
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
        return self._goal is None and now_s - self._zero_s > self._trajectory.rest_time

    @property
    def on_detour(self) -> bool:
        return bool(self._detour)

    def horizon(self, start_s: float, position_m: Array, velocity_m_s: Array) -> Array:
        """One row for each node."""
        times_s = start_s + self._nodes_s
        base = self._goal.copy() if self._goal is not None else self._sample(times_s)
        away_m, is_new, self._is_new = position_m - base[0, rows.POSITION], self._is_new, False
        offset = self._offset(times_s)
        error_m = away_m if offset is None else away_m - offset[0, rows.POSITION]
        if math.hypot(*error_m) > self.config["flight.leash"]:
            # A reference that is already moving when it is engaged is also joined gradually.
            drift_m_s = (velocity_m_s - base[0, rows.VELOCITY]) * is_new
            self._start_detour(start_s, away_m, self._closing_speed(base), drift_m_s)
            offset = self._offset(times_s)
        if offset is not None:
            base[:, rows.TRANSLATION] += offset
        return base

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
