"""The reference that the solver sees: a trajectory, plus a detour that keeps it within reach.

The optimal control problem has only physical constraints, and would lunge at a far reference.
So when the vehicle is further off than the leash, the reference is moved to the vehicle, and
that offset is then taken back at the approach speed. Take-off and landing are detours too.
"""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.flight.detour import Detour
from mrav_nmpc_ros.flight.pause import Pause, Reach
from mrav_nmpc_ros.model.rotations import from_yaw
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.trajectory import Trajectory, stop

_JUST_BEFORE_S = 1e-5


class Guidance:
    def __init__(self, config: Config) -> None:
        nodes = config["controller.horizon_steps"] + 1
        self._nodes_s = config["controller.step"] * np.arange(nodes)
        self.configure(config)
        self.follow(stop(0.0, rows.at_rest(np.zeros(3))), 0.0)

    def configure(self, config: Config) -> None:
        self._config = config
        self._leash_m: float = config["flight.leash"]
        self._reach = Reach(config.platform, self._nodes_s, self._leash_m)

    def follow(self, trajectory: Trajectory, zero_s: float, keep_detour: bool = False) -> None:
        """`zero_s` is the steady time at which the trajectory's own time is zero."""
        self._trajectory, self._zero_s = trajectory, zero_s
        self._jumps = [(zero_s + at, size_m) for at, size_m in reversed(trajectory.jumps)]
        #: The whole horizon, if it is one fixed pose.
        self._goal = trajectory.sample_rows(self._nodes_s) if trajectory.is_goal else None
        if not keep_detour:
            self._detour: Detour | None = None
            self._pause = Pause()
        #: Whether the last horizon was of another reference.
        self._is_new = True
        self._descent_m_s = 0.0

    def brake(
        self, now_s: float, position_m: Array, velocity_m_s: Array, heading_rad: float
    ) -> None:
        self.follow(stop(0.0, rows.moving(position_m, velocity_m_s, from_yaw(heading_rad))), now_s)

    def climb(self, now_s: float, start_m: Array, heading_rad: float, height_m: float) -> None:
        up_m = np.array([0.0, 0.0, height_m])
        self.brake(now_s, start_m + up_m, np.zeros(3), heading_rad)
        self._detour = Detour(now_s, -up_m, self._config["flight.takeoff_speed"])

    def descend(self, now_s: float, speed_m_s: float) -> None:
        """Sink at this speed, for ever, on top of the trajectory."""
        self._descent_m_s = speed_m_s
        self._detour = Detour(now_s, np.zeros(3), speed_m_s, sinks=True)

    def has_ended(self, now_s: float) -> bool:
        trajectory = self._trajectory
        return not trajectory.is_goal and now_s - self._zero_s > trajectory.rest_time

    @property
    def is_paused(self) -> bool:
        return self._pause.braking is not None

    @property
    def on_detour(self) -> bool:
        return self._detour is not None

    def horizon(self, start_s: float, position_m: Array, velocity_m_s: Array) -> Array:
        """One row for each node."""
        times_s = start_s + self._nodes_s
        if self._goal is None and (self._detour or self._pause.braking):
            self._skip_needless_braking(start_s)
        if self._goal is None:
            horizon = self._sample(times_s)
            self._pause.update(times_s, horizon, self._reach, position_m, velocity_m_s)
        else:
            horizon = self._goal.copy()
            self._pause.call_off()
        if braking := self._pause.braking:
            self._is_new, self._detour = True, None
            return braking.sample_rows(times_s)
        self._apply_leash(times_s, horizon, position_m, velocity_m_s)
        self._is_new = False
        return horizon

    def _sample(self, times_s: Array) -> Array:
        horizon = self._trajectory.sample_rows(times_s - self._zero_s)
        while self._jumps and self._jumps[-1][0] <= times_s[0]:
            self._jumps.pop()
        for at_s, size_m in reversed(self._jumps):
            if at_s > times_s[-1]:
                break
            if size_m > self._leash_m:  # it is hidden until it comes, and is then approached
                before = self._trajectory.sample(at_s - self._zero_s - _JUST_BEFORE_S)
                horizon[times_s >= at_s] = rows.at_rest(before.position, before.quaternion)
                break
        return horizon

    def _skip_needless_braking(self, now_s: float) -> None:
        """A trajectory that ends at speed runs on while it brakes. A vehicle that has not kept up
        with it goes to its last point instead."""
        trajectory = self._trajectory
        is_braking = trajectory.end_time < now_s - self._zero_s < trajectory.rest_time
        if is_braking and not self._descent_m_s:
            last = trajectory.sample(trajectory.end_time)
            goal = rows.at_rest(last.position, last.quaternion)
            self._goal = np.tile(goal, (len(self._nodes_s), 1))
            self._is_new, self._detour = True, None

    def _apply_leash(
        self, times_s: Array, horizon: Array, position_m: Array, velocity_m_s: Array
    ) -> None:
        """Add the detour to `horizon`, after starting a new one if the vehicle is too far off."""
        if self._detour and times_s[0] > self._detour.end_s:
            self._detour = None
        offsets = self._detour.offsets(times_s) if self._detour else None
        away_m = position_m - horizon[0, rows.POSITION]
        error_m = away_m if offsets is None else away_m - offsets[0, rows.POSITION]
        if math.hypot(*error_m.tolist()) > self._leash_m:
            self._detour = self._approach(times_s[0], horizon, away_m, velocity_m_s)
            offsets = self._detour.offsets(times_s)
        if offsets is not None:
            horizon[:, rows.TRANSLATION] += offsets

    def _approach(self, now_s: float, horizon: Array, away_m: Array, velocity_m_s: Array) -> Detour:
        # A reference that is new, or that runs away, is joined gradually in velocity too.
        # A fall is still stopped as hard as the vehicle can.
        own_m_s, drift_m_s = horizon[0, rows.VELOCITY], None
        if self._is_new or math.hypot(*own_m_s) > math.hypot(*velocity_m_s):
            drift_m_s = np.maximum(velocity_m_s, [-np.inf, -np.inf, min(own_m_s[2], 0.0)]) - own_m_s
        if self._descent_m_s:
            return Detour(now_s, away_m, self._descent_m_s, drift_m_s, sinks=True)
        # It closes at what the reference's own speed leaves of the approach speed, or a third.
        allowed_m_s = self._config["flight.approach_speed"]
        fastest_m_s = float(np.linalg.norm(horizon[:, rows.VELOCITY], axis=1).max())
        return Detour(now_s, away_m, max(allowed_m_s - fastest_m_s, allowed_m_s / 3), drift_m_s)
