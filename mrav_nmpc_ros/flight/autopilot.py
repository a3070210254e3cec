"""The controller as users see it. It has no I/O, threads or clock: time is an argument."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.control.driver import Driver
from mrav_nmpc_ros.control.nmpc import Nmpc
from mrav_nmpc_ros.control.term_keeper import Scope
from mrav_nmpc_ros.control.yielding import Yielding
from mrav_nmpc_ros.diagnosis.diagnoser import Diagnoser
from mrav_nmpc_ros.diagnosis.findings import Diagnosis
from mrav_nmpc_ros.errors import InputError, check_type
from mrav_nmpc_ros.estimation.estimate import Estimate, Regime, Samples
from mrav_nmpc_ros.estimation.estimator import Estimator
from mrav_nmpc_ros.estimation.screening.inbox import Inbox
from mrav_nmpc_ros.flight.clock import SteadyClock
from mrav_nmpc_ros.flight.outputs import Command, Link, Mode, Status, Trace
from mrav_nmpc_ros.flight.status import build_status, build_trace
from mrav_nmpc_ros.guidance.guidance import Guidance
from mrav_nmpc_ros.guidance.task import NO_HORIZON, Horizon
from mrav_nmpc_ros.model.payload import Payload
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference.limits import why_too_low
from mrav_nmpc_ros.reference.tool import of_center
from mrav_nmpc_ros.reference.trajectory import Trajectory
from mrav_nmpc_ros.reference.velocity import VelocityReference
from mrav_nmpc_ros.safety import checks, transitions
from mrav_nmpc_ros.safety.guard import Situation
from mrav_nmpc_ros.safety.phases import Phase, State
from mrav_nmpc_ros.safety.reactions import Guards, react
from mrav_nmpc_ros.solver.base import Solver
from mrav_nmpc_ros.terms.obstacles import Obstacle, Obstacles
from mrav_nmpc_ros.terms.term import Term

_FURTHEST_PREPARED_S = 0.1
_STEADY = Phase.HOLDING, Phase.TRACKING
#: The terms that apply in each phase. In any other, none does.
_SCOPES = {
    Phase.CLIMBING: Scope.CLIMBING,
    Phase.HOLDING: Scope.ALL,
    Phase.TRACKING: Scope.ALL,
    Phase.LANDING: Scope.LANDING,
}


class Autopilot:
    """Takes samples and commands, and gives rotor speeds. Call `step` at `controller.rate`.

    SI units; world ENU, body FLU; quaternions (w, x, y, z), body to world; stamps in seconds on
    the clock that `step` is given. Bad samples are counted and dropped. A command that cannot be
    carried out raises `CommandRefused` with the reason, and changes nothing.

    Args:
        config: From `load_config`.
        timer: A clock such as `time.perf_counter`, to notice late solves and stalls. Without
            it none is late, so a flight depends on its inputs alone.
        terms: Your own `Cost` and `Limit` objects.
    """

    def __init__(
        self, config: Config, timer: Callable[[], float] | None = None, terms: Iterable[Term] = ()
    ) -> None:
        check_type("config", config, Config, "a Config, from load_config")
        check_type("terms", terms, Iterable, "a list of Cost and Limit")
        self._clock = SteadyClock(1 / config["controller.rate"], timer)
        self._inbox, self._guards = Inbox(config), Guards()
        self._estimator = Estimator(config, self._inbox)
        self._diagnoser = Diagnoser(config, self._estimator.learning)
        self._nmpc, self._velocity = Nmpc(config, timer, terms), VelocityReference(config)
        self._guidance = Guidance(config, self._nmpc.terms.shape)
        self._driver, self._yielding = Driver(config), Yielding(config.platform.weight_n)
        #: The values that the stages last gave.
        self._seen = Situation(config, State(), self._estimator.estimate(0.0))
        self._prepared_s, self._prepared = math.nan, NO_HORIZON
        self._prepared_for: tuple[object, ...] = ()
        self._trajectory: Trajectory | None = None
        #: Whether someone else's commands drive the motors; see `on_rotor_commands`.
        self._is_observing = False

    def step(self, now: float, send: Callable[[Command], object] | None = None) -> Command:
        """The command to send now. It never raises over flight data.

        `send` is called with it as soon as it is known, ahead of the work that can wait.
        """
        # samples → estimate → diagnosis → guards → mode → horizon → plan → command
        config, state, _, diagnosis, horizon, plan, sent, _, _, _ = seen = self._seen
        clock, estimator, regime = self._clock, self._estimator, seen.regime()
        tick = clock.advance(now, self._inbox.oldest_stamp(), state.phase.is_armed)
        now_s, time_s = clock.now_s, clock.snap(self._prepared_s)
        samples = estimator.update(now_s, clock.offset_s, regime)
        if is_calm := self._is_calm(clock_jump_s=tick[1]):
            estimate = estimator.predict(time_s)
        else:
            diagnosis = self._diagnose(regime, samples, horizon)
            estimate = estimator.predict(time_s)
            self._seen = Situation(config, state, estimate, diagnosis, horizon, plan, sent, *tick)
            state = self._supervise()

        plan, phase = None, state.phase
        if phase.is_solved and estimate.airborne:  # at lift-off, that takes a cycle
            horizon = self._prepare(time_s, estimate, diagnosis)
            plan = self._nmpc.feedback(estimate)
        sent = self._driver.command(
            phase.drive, estimate, diagnosis, plan, state.is_short_of_thrust
        )
        values, n = sent.values.copy(), len(estimate.gains)
        stamp = max(estimate.pose.stamp_s, estimate.gyro.stamp_s) + clock.offset_s
        command = Command(values[:n], values[n:], phase.mode, stamp if abs(stamp) < 1e12 else 0.0)
        self._seen = Situation(config, state, estimate, diagnosis, horizon, plan, sent, *tick)
        if send:
            send(command)
            is_calm &= self._seen.state is state  # `send` may have called `kill`, for example

        if is_calm and self._diagnoser.is_due(now_s, samples):
            self._seen = self._seen._replace(diagnosis=self._diagnose(regime, samples, horizon))
        # After a verdict on a rotor, the guards wait for an estimate that allows for it.
        if is_calm and self._guards.is_due(now_s) and estimate.hover is estimator.learning.hover:
            self._seen = self._seen._replace(sent=seen.sent)  # a replay knows only the last command
            self._supervise()
            self._seen = self._seen._replace(sent=sent)
        if not self._is_observing:
            self._note_command(now_s, sent.values)
        self._prepared_s = math.nan
        return command

    def prepare(self, next_time: float) -> None:
        """Optional: do ahead of time the work for `step(next_time)` that needs no new sample."""
        next_s, seen = next_time - self._clock.offset_s, self._seen
        if seen.state.phase.is_solved and 0 <= next_s - seen.now_s < _FURTHEST_PREPARED_S:
            self._prepare(next_s, seen.estimate, seen.diagnosis)

    @property
    def config(self) -> Config:
        return self._seen.config

    @property
    def mode(self) -> Mode:
        return self._seen.state.phase.mode

    @property
    def solve_time(self) -> float:
        """Of the last solve, in s by `timer`."""
        return self._seen.plan.solve_time_s if self._seen.plan else 0.0

    def on_pose(
        self,
        stamp: float,
        position: ArrayLike,
        quaternion: ArrayLike,
        velocity: ArrayLike | None = None,
        *,
        position_variance: ArrayLike | None = None,
        attitude_variance: ArrayLike | None = None,
        reset_counter: int | None = None,
        is_estimate: bool = False,
    ) -> None:
        """Of the centre of mass, in m with z up: `mocap.*` is for the nodes to apply.

        The rest is optional; see docs/odometry.md. `velocity` and the three variances of each kind
        are in the world frame. `reset_counter` changes when that frame jumps. `is_estimate` says
        that the pose comes from an estimator, and not from markers.
        """
        details = position_variance, attitude_variance, reset_counter, is_estimate
        self._inbox.add_pose(stamp, position, quaternion, velocity, *details)

    def on_gyro(self, stamp: float, angular_velocity: ArrayLike) -> None:
        self._inbox.add_gyro(stamp, angular_velocity)

    def on_accelerometer(self, stamp: float, specific_force: ArrayLike) -> None:
        """Optional. In m/s², near the centre of mass; at rest it reads +9.81 in z."""
        self._inbox.add_accelerometer(stamp, specific_force)

    def on_rotor_speeds(
        self, stamp: float, speeds: ArrayLike, tilt_angles: ArrayLike | None = None
    ) -> None:
        """Optional. NaN, or the last value repeated exactly, means no news of that rotor."""
        self._inbox.add_actuators(stamp, speeds, tilt_angles)

    def on_wrench(self, stamp: float, force: ArrayLike, torque: ArrayLike) -> None:
        """Optional. What acts on the tool's tip, in the body's axes, less the tool's own weight."""
        self._diagnoser.force_sensor.add(stamp, force, torque, self._clock.offset_s)

    def on_rotor_commands(
        self, stamp: float, speeds: ArrayLike, tilt_angles: ArrayLike | None = None
    ) -> None:
        """For a replay: the command that was really sent, after the `step` of that instant.

        From the first call on, the estimator and the guards go by these, and not by its own.
        """
        sent = self._inbox.checked_command(stamp, speeds, tilt_angles, self._seen.sent.values)
        if sent is not None and self._clock.started:
            self._is_observing = True
            self._note_command(float(stamp) - self._clock.offset_s, sent)
            self._seen = self._seen._replace(sent=self._seen.sent._replace(values=sent))

    def on_motor_link(self, link: Link, reason: str = "") -> None:
        """Optional: whether commands reach the motors. It waits until they do, and disarms if
        someone else takes the vehicle."""
        state = self._enter(transitions.change_link(self._seen, link, reason))
        if link is Link.IN_CONTROL and state.phase is Phase.AWAITING_HANDOVER:
            self._start_flight(in_air=True)  # the vehicle has moved since `take_over`

    def arm(self) -> None:
        """Spin the rotors at their lowest speed. Needs 0.3 s of good pose and gyro."""
        self._arm(in_air=False)

    def take_over(self) -> None:
        """Arm in flight, and hold. It starts from the ESCs' speeds, or else from those of hover."""
        self._arm(in_air=True)

    def takeoff(self, height: float | None = None) -> None:
        """Climb this many metres, by default `flight.takeoff_height`, and hold."""
        height = self.config["flight.takeoff_height"] if height is None else height
        checks.takeoff(self._seen, height)
        self._enter(transitions.take_off(self._seen, float(height)))

    def follow(self, trajectory: Trajectory) -> None:
        """Set what `engage` will track, or replace what is being tracked."""
        if not isinstance(trajectory, Trajectory):
            raise InputError(f"Give a trajectory to follow, not a {type(trajectory).__name__}.")
        if trajectory.of_tool:
            trajectory = of_center(trajectory, self.config.platform)
        self._trajectory, offset_s = trajectory, self._clock.offset_s
        if self.mode is Mode.TRACK:
            too_low = why_too_low(self.config, trajectory, self._seen.state.floor_m)
            if problem := trajectory.why_unusable(self._seen.now_s + offset_s) or too_low:
                self.hold(problem)
            else:
                self._enter(transitions.track(self._seen, trajectory, offset_s))

    def set_velocity(self, stamp: float, velocity: ArrayLike, yaw_rate: float = 0.0) -> None:
        """As `follow`, for a velocity in the world frame. It brakes if none comes for 0.5 s."""
        is_taken = self._velocity.command(stamp, velocity, yaw_rate)
        if is_taken and self._trajectory is not self._velocity:
            self.follow(self._velocity)

    def set_force(self, stamp: float, force: ArrayLike) -> None:
        """What the tool exerts at `stamp`, in the world frame, in place of the reference's forces.
        It applies in `track`, and ends 0.5 s after the last."""
        self._guidance.work.commands.add(stamp, force, self._seen.now_s, self._clock.offset_s)

    def set_payload(self, mass: float, position: ArrayLike, cable: float = 0.0) -> None:
        """Announce a point mass as it is taken up: fixed at `position` in the body frame, or hung
        from there on a cable of this length. A mass of zero announces that it is dropped."""
        payload, seen = Payload.checked(self.config.platform, mass, position, cable), self._seen
        up_body = quat2mat(seen.estimate.quaternion)[2]
        self._estimator.learning.set_payload(payload, seen.diagnosis.touch.external, up_body)
        self._guidance.work.set_payload(payload)

    def set_term(
        self, name: str, parameters: ArrayLike | None = None, weight: ArrayLike | None = None
    ) -> None:
        """Change a term of your own. `parameters` is one row, or one row for each node."""
        self._nmpc.terms.set_term(name, parameters, weight)

    def set_obstacles(self, obstacles: Iterable[Obstacle]) -> None:
        """Replace the obstacles with these, which are as of the last `step`."""
        self._nmpc.terms.set_obstacles(Obstacles(obstacles, self._seen.now_s))

    def look_at(self, point: ArrayLike | None) -> None:
        """Keep this point in the camera's view. `None` ends that."""
        self._nmpc.terms.look_at(point)

    def as_obstacle(self) -> Obstacle:
        """This vehicle and its plan as of the last `step`, for another vehicle to avoid."""
        return self._nmpc.terms.as_obstacle(self._seen.estimate, self._seen.plan is not None)

    @property
    def obstacles(self) -> tuple[Obstacle, ...]:
        """Those that were set last, as they were then."""
        return self._nmpc.terms.obstacles

    def engage(self) -> None:
        """Go from `hold` to `track`."""
        trajectory = checks.engage(self._seen, self._trajectory, self._clock.offset_s)
        if self.mode is Mode.HOLD:
            self._enter(transitions.track(self._seen, trajectory, self._clock.offset_s))

    def hold(self, reason: str = "commanded") -> None:
        """Brake, and stay there. This also calls off a landing."""
        checks.mode(self._seen, "hold", Mode.HOLD, Mode.TRACK, Mode.LAND)
        self._enter(transitions.hold(self._seen, reason))

    def land(self) -> None:
        """Brake, descend to the ground, and disarm."""
        if self.mode in (Mode.IDLE, Mode.TAKEOFF, Mode.HOLD, Mode.TRACK):
            self._enter(transitions.land(self._seen, "commanded"))

    def kill(self, reason: str = "killed") -> None:
        """Stop the rotors now, in any mode."""
        self._enter(transitions.kill(self._seen, reason))

    def set_parameters(self, changes: Mapping[str, Any]) -> None:
        """Change live parameters, by dotted key. If one is refused, none changes."""
        check_type("changes", changes, Mapping, "a dict of parameters")
        self._seen = self._seen._replace(config=self.config.with_live_changes(changes))
        self._diagnoser.configure(self.config)
        self._guidance.configure(self.config)
        self._nmpc.configure(self.config)
        self._velocity.configure(self.config)

    def status(self) -> Status:
        """A snapshot as of the last `step`."""
        counters = {**self._nmpc.counters, "clock_jumps": self._clock.jumps}
        innovations, wrench = self._estimator.innovations(), self._estimator.unconfigured_wrench()
        work, solver = self._guidance.work, self._nmpc.solver
        status = build_status(self._seen, solver, counters, innovations, wrench, work.asked_force_n)
        of_terms = self._nmpc.terms.warnings(is_solving=self._seen.plan is not None)
        of_work = work.warnings if self._seen.plan else ()
        return replace(status, warnings=(*status.warnings, *of_terms, *of_work))

    def trace(self) -> Trace:
        """The part of `status` that is cheap enough to record in every cycle."""
        return build_trace(self._seen, self._nmpc.solver)

    def learned_config(self) -> Config:
        """A complete configuration, with what this flight or the last has shown of the vehicle."""
        return self._estimator.learning.lessons()(self.config)

    def _is_calm(self, clock_jump_s: float) -> bool:
        """While nothing hints at a fault or a touch, the diagnosis and the guards come after the
        command, and only when they are due."""
        state, plan = self._seen.state, self._seen.plan
        return (
            state.phase in _STEADY
            and not (clock_jump_s or state.is_righting or plan is None or plan.misses)
            and self._diagnoser.is_calm(self._estimator.relocations)
        )

    def _diagnose(self, regime: Regime, samples: Samples, horizon: Horizon) -> Diagnosis:
        seen, relocations = self._seen, self._estimator.relocations
        works = self._guidance.work.is_on and seen.plan is not None
        return self._diagnoser.update(
            self._clock.now_s,
            regime,
            samples,
            seen.estimate,
            relocations,
            horizon.wanted_m,
            works,
        )

    def _supervise(self) -> State:
        seen = self._seen
        if (new := seen.estimate.frame) is not (old := seen.state.frame):
            self._velocity.move(np.subtract(new.shift_m, old.shift_m), new.turn_rad - old.turn_rad)
            self._seen = seen = seen._replace(state=transitions.follow_frame(seen))
        return self._enter(react(seen, self._guards.check(seen)))

    def _note_command(self, now_s: float, command: Array) -> None:
        self._diagnoser.add_command(now_s, command)
        self._estimator.add_command(now_s, command)

    def _enter(self, state: State) -> State:
        if state is not self._seen.state:
            plan = self._seen.plan if state.phase.is_solved else None
            self._seen = self._seen._replace(state=state, plan=plan)
            self._guards.enter(self._seen)
        return state

    def _prepare(self, time_s: float, estimate: Estimate, diagnosis: Diagnosis) -> Horizon:
        """The horizon, with the solver linearised for it. One that was prepared ahead is still good
        if it is for this instant, and nothing that it rests on has changed."""
        config, state, is_held = self._seen.config, self._seen.state, diagnosis.is_held
        basis = config, state.task, state.is_righting, is_held, estimate.hover, estimate.relocations
        if time_s != self._prepared_s or basis != self._prepared_for:
            self._prepared_s, self._prepared_for = time_s, basis
            scope = _SCOPES.get(state.phase, Scope.NONE)
            self._nmpc.terms.enter(scope, estimate, state.floor_m, state.is_righting)
            if state.task.trajectory is self._velocity:
                start_s = time_s + estimate.delay_s - state.task.zero_s
                self._velocity.advance(start_s, estimate.vehicle, state.floor_m)
            work, may_work = self._guidance.work, scope is Scope.ALL and not state.is_righting
            is_tracking = state.phase is Phase.TRACKING
            work.begin(state.task, estimate, diagnosis, time_s, may_work, is_tracking)
            self._prepared = self._guidance.horizon(state.task, estimate, time_s, is_held)
            self._prepared, estimate = work.planned(self._prepared, estimate)
            estimate = self._yielding.bounded(estimate, diagnosis.touch, self._prepared.rows[0])
            manner = state.is_righting, state.phase.is_checking, state.rocked_s
            self._nmpc.prepare(time_s, estimate, self._prepared, *manner)
        return self._prepared

    def _arm(self, in_air: bool) -> None:
        # If nobody has been calling `step`, the samples themselves tell the time.
        stamps = self._inbox.gyro_stamps() if self.mode is Mode.DISARMED else []
        if stamps and (not self._clock.started or stamps[-1] - stamps[0] >= checks.GOOD_FOR_S):
            self.step(max(stamps))
        checks.arm(self._seen, *self._estimator.at_rest(), in_air)
        self._start_flight(in_air)

    def _start_flight(self, in_air: bool) -> None:
        diagnosis = self._diagnoser.start_flight()
        estimate = self._estimator.start_flight(self._seen.now_s, in_air)
        self._nmpc.start_flight()
        self._guidance.work.commands.samples.clear()
        self._driver.start_flight(estimate)
        seen = self._seen._replace(estimate=estimate, diagnosis=diagnosis, horizon=NO_HORIZON)
        self._seen = seen
        self._enter(transitions.take_over(seen) if in_air else transitions.arm(seen))


def solver_of(pilot: Autopilot) -> Solver:
    """For benchmarks and for injecting faults. It is no part of the stable interface."""
    return pilot._nmpc.solver
