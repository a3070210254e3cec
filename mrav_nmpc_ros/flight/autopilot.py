"""The controller as users see it. It has no I/O, threads or clock: time is an argument."""

import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mrav_nmpc_ros.arrays import ArrayLike
from mrav_nmpc_ros.errors import CommandRefused, InputError
from mrav_nmpc_ros.estimation.estimator import Estimator
from mrav_nmpc_ros.flight import arming
from mrav_nmpc_ros.flight.clock import SteadyClock
from mrav_nmpc_ros.flight.controller import Controller
from mrav_nmpc_ros.flight.guidance import Guidance
from mrav_nmpc_ros.flight.outputs import Command, Link, Mode, Status, Trace
from mrav_nmpc_ros.flight.pilotage import Pilotage
from mrav_nmpc_ros.flight.report import build_status, build_trace
from mrav_nmpc_ros.flight.supervisor import Supervisor
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference.trajectory import Trajectory
from mrav_nmpc_ros.solver.base import Solver

_FURTHEST_START_S = 600.0
_FURTHEST_PREPARED_S = 0.1


class Autopilot:
    """Takes samples and commands, and gives rotor speeds. Call `step` at `controller.rate`.

    SI units; world ENU, body FLU; quaternions (w, x, y, z), body to world; stamps in seconds on
    the clock that `step` is given. Bad samples are counted and dropped. A command that cannot be
    carried out raises `CommandRefused` with the reason, and changes nothing.

    Args:
        config: From `load_config`.
        timer: A clock such as `time.perf_counter`, to notice late solves and stalls. Without
            it none is late, so a flight depends on its inputs alone.
    """

    def __init__(self, config: Config, timer: Callable[[], float] | None = None) -> None:
        self._config = config
        self._clock = SteadyClock(1 / config["controller.rate"], timer)
        self._estimator = Estimator(config)
        self._guidance = Guidance(config)
        self._supervisor = Supervisor(config, self._estimator, self._guidance)
        self._controller = Controller(config, self._estimator, timer)
        self._pilotage = Pilotage(
            config, self._estimator, self._guidance, self._supervisor, self._controller
        )
        self._trajectory: Trajectory | None = None

    @property
    def config(self) -> Config:
        return self._config

    @property
    def mode(self) -> Mode:
        return self._supervisor.mode

    @property
    def solve_time(self) -> float:
        """Of the last solve, in s by `timer`."""
        return self._controller.solve_time_s if self._supervisor.airborne else 0.0

    def on_pose(
        self,
        stamp: float,
        position: ArrayLike,
        quaternion: ArrayLike,
        velocity: ArrayLike | None = None,
    ) -> None:
        """Of the centre of mass. Only `estimator.method: least_squares` uses a world `velocity`."""
        self._estimator.add_pose(stamp, position, quaternion, velocity)

    def on_gyro(self, stamp: float, angular_velocity: ArrayLike) -> None:
        self._estimator.add_gyro(stamp, angular_velocity)

    def on_rotor_speeds(
        self, stamp: float, speeds: ArrayLike, tilt_angles: ArrayLike | None = None
    ) -> None:
        """Optional. NaN, or the last value repeated exactly, means no news of that rotor."""
        self._estimator.add_actuators(stamp, speeds, tilt_angles)

    def on_motor_link(self, link: Link, reason: str = "") -> None:
        """Optional: whether commands reach the motors. It waits until they do, and disarms if
        someone else takes the vehicle."""
        supervisor = self._supervisor
        was_waiting = supervisor.link is not Link.IN_CONTROL
        supervisor.on_link(link, reason)
        if was_waiting and supervisor.airborne:  # the vehicle has moved since `take_over`
            self._pilotage.start_in_flight(self._clock.now_s)
            supervisor.take_over(self._clock.now_s)

    def arm(self) -> None:
        """Spin the rotors at their lowest speed. Needs 0.3 s of good pose and gyro."""
        self._check_arming("arm", in_flight=False)
        self._pilotage.start_on_ground()
        self._supervisor.enter(Mode.IDLE, "armed")

    def take_over(self) -> None:
        """Arm in flight, and hold. It starts from the ESCs' speeds, or else from those of hover."""
        self._check_arming("take over", in_flight=True)
        self._pilotage.start_in_flight(self._clock.now_s)
        self._supervisor.take_over(self._clock.now_s)

    def takeoff(self, height: float | None = None) -> None:
        """Climb this many metres, by default `flight.takeoff_height`, and hold."""
        self._require("take off", Mode.IDLE)
        height = self._config["flight.takeoff_height"] if height is None else height
        if not (isinstance(height, numbers.Real) and 0.05 <= float(height) <= 1000):
            raise CommandRefused(f"Cannot take off: the height is {height!r}; give 0.05 to 1000 m.")
        top_m = np.add(self._estimator.last_pose[:3], [0.0, 0.0, float(height)])
        if arming.outside_geofence(self._config, top_m):
            raise CommandRefused(f"Cannot take off: {height} m up is outside the geofence.")
        self._supervisor.takeoff_height_m = float(height)
        self._supervisor.enter(Mode.TAKEOFF, "commanded")

    def follow(self, trajectory: Trajectory) -> None:
        """Set what `engage` will track, or replace what is being tracked."""
        if not isinstance(trajectory, Trajectory):
            raise InputError(f"Give a trajectory to follow, not a {type(trajectory).__name__}.")
        self._trajectory = trajectory
        if self.mode is Mode.TRACK:
            if problem := self._why_not_track(trajectory):
                self._supervisor.hold(self._clock.now_s, problem)
            else:
                self._track(trajectory, self._supervisor.reason)

    def engage(self) -> None:
        """Go from `hold` to `track`."""
        self._require("engage", Mode.HOLD, Mode.TRACK)
        if not self._supervisor.airborne:
            raise CommandRefused(f"Cannot engage: {self._supervisor.link_reason}.")
        if self._trajectory is None:
            raise CommandRefused("Cannot engage: there is no reference yet.")
        if problem := self._why_not_track(self._trajectory):
            raise CommandRefused(f"Cannot engage: {problem}.")
        if self.mode is Mode.HOLD:
            self._track(self._trajectory, "engaged")

    def hold(self, reason: str = "commanded") -> None:
        """Brake, and stay there. This also calls off a landing."""
        self._require("hold", Mode.HOLD, Mode.TRACK, Mode.LAND)
        self._supervisor.hold(self._clock.now_s, reason)

    def land(self) -> None:
        """Brake, descend to the ground, and disarm."""
        if self.mode in (Mode.IDLE, Mode.TAKEOFF, Mode.HOLD, Mode.TRACK):
            self._supervisor.land(self._clock.now_s, "commanded")

    def kill(self, reason: str = "killed") -> None:
        """Stop the rotors now, in any mode."""
        self._supervisor.enter(Mode.DISARMED, reason)

    def set_parameters(self, changes: Mapping[str, Any]) -> None:
        """Change live parameters, by dotted key. If one is refused, none changes."""
        config = self._config.with_live_changes(changes)
        self._config = self._supervisor.config = config
        self._guidance.configure(config)
        self._pilotage.configure(config)

    def prepare(self, next_time: float) -> None:
        """Optional: do ahead of time the work for `step(next_time)` that needs no new sample."""
        next_s = next_time - self._clock.offset_s
        if self._supervisor.airborne and 0 <= next_s - self._clock.now_s < _FURTHEST_PREPARED_S:
            self._pilotage.prepare(next_s)

    def step(self, now: float) -> Command:
        """The command to send now. It never raises over flight data."""
        clock, estimator, supervisor = self._clock, self._estimator, self._supervisor
        is_armed = supervisor.mode is not Mode.DISARMED
        if jump_s := clock.advance(now, estimator.oldest_queued_stamp, is_armed):
            self._on_clock_jump(jump_s)
        if clock.started:
            estimator.update(clock.now_s, clock.offset_s)
        speeds_rad_s, angles_rad = self._pilotage.cycle(clock.now_s)
        stamp = max(estimator.pose.stamp_s, estimator.gyro.stamp_s) + clock.offset_s
        stamp = stamp if math.isfinite(stamp) else 0.0
        return Command(speeds_rad_s, angles_rad, supervisor.mode, stamp)

    def status(self) -> Status:
        """A snapshot as of the last `step`."""
        return build_status(
            self._clock, self._estimator, self._supervisor, self._controller, self._guidance
        )

    def trace(self) -> Trace:
        """The part of `status` that is cheap enough to record in every cycle."""
        return build_trace(self._estimator, self._supervisor, self._controller)

    def _require(self, action: str, *modes: Mode) -> None:
        if self.mode not in modes:
            needed = " or ".join(modes)
            raise CommandRefused(
                f"Cannot {action} in mode {self.mode} ({self._supervisor.reason}); "
                f"that needs {needed}."
            )

    def _check_arming(self, action: str, in_flight: bool) -> None:
        self._require(action, Mode.DISARMED)
        estimator, supervisor = self._estimator, self._supervisor
        if supervisor.link_reason and supervisor.link is not Link.READY:
            raise CommandRefused(
                f"Cannot {action}: the motors are not ready: {supervisor.link_reason}."
            )
        # If nobody has been calling `step`, the samples themselves tell the time.
        stamps = estimator.queued_stamps(estimator.gyro)
        if stamps and (not self._clock.started or stamps[-1] - stamps[0] >= arming.GOOD_FOR_S):
            self.step(max(stamps))
        if reasons := arming.why_not_arm(self._config, estimator, self._clock.now_s, in_flight):
            raise CommandRefused(f"Cannot {action}: {reasons}.")

    def _why_not_track(self, trajectory: Trajectory) -> str:
        now = self._clock.now_s + self._clock.offset_s
        is_timed = trajectory.stamped and not trajectory.is_goal
        has_ended = is_timed and trajectory.end_time < now
        if trajectory.is_empty or (has_ended and trajectory.defect):
            return f"the reference is unusable: {trajectory.defect}"
        mend = "check that its times are on the controller's clock"
        if has_ended:
            return f"the reference ended {now - trajectory.end_time:.1f} s ago; {mend}"
        if is_timed and trajectory.start_time > now + _FURTHEST_START_S:
            return f"the reference starts in {trajectory.start_time - now:.0f} s; {mend}"
        return ""

    def _track(self, trajectory: Trajectory, reason: str) -> None:
        clock, supervisor = self._clock, self._supervisor
        zero_s = -clock.offset_s if trajectory.stamped else clock.now_s - trajectory.start_time
        self._guidance.follow(trajectory, zero_s, keep_detour=self.mode is Mode.TRACK)
        ending = f"was cut short: {trajectory.defect}" if trajectory.defect else "ended"
        supervisor.end_reason = f"the reference {ending}"
        supervisor.enter(Mode.TRACK, reason)

    def _on_clock_jump(self, jump_s: float) -> None:
        if self.mode in (Mode.HOLD, Mode.TRACK):
            self._supervisor.hold(self._clock.now_s, f"the clock jumped by {jump_s:+.2f} s")


def solver_of(pilot: Autopilot) -> Solver:
    """For benchmarks and for injecting faults. It is no part of the stable interface."""
    return pilot._controller.solver
