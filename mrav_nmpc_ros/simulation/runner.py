"""Flies a scenario."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis.calls import spoil_plan
from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import CommandRefused, InputError, MravError
from mrav_nmpc_ros.flight.autopilot import Autopilot
from mrav_nmpc_ros.flight.outputs import Command, Mode, Status
from mrav_nmpc_ros.model.rotations import from_yaw, heading
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.sampled import SampledTrajectory
from mrav_nmpc_ros.reference.shapes import build_reference, is_previewed
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop, TakeOffFailed
from mrav_nmpc_ros.simulation.own_controller import accepts
from mrav_nmpc_ros.simulation.scenario import Event, Scenario

_RAMP_STEP_S = 0.05
_LANDING_S = 300.0


@dataclass(frozen=True, eq=False)
class Result:
    #: Its times count from the start of the reference.
    record: Record
    status: Status
    crashed: bool
    touchdown_speed_m_s: float
    #: Those in force at the end of the reference, before any landing.
    warnings: tuple[str, ...] = ()
    #: Why the flight never reached its reference.
    failed_start: MravError | None = None
    #: The plant's time at the start of the reference.
    zero_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Step:
    """What `on_step` is given, after a cycle."""

    #: From the start of the reference, as in the columns; and on the clock of the pilot's stamps.
    time_s: float
    now: float
    pilot: Autopilot
    command: Command
    #: The true state. The velocity is in the world frame.
    position_m: Array
    quaternion: Array
    velocity_m_s: Array
    body_rate_rad_s: Array
    #: Changes live parameters, of the controller or of the simulator.
    set_parameters: Callable[[Mapping[str, Any]], None]


def attempt_scenario(
    scenario: Scenario, on_step: Callable[[Step], object] | None = None, **options: Any
) -> Result:
    """It ends early on a crash, or once disarmed. `options` are those of `ClosedLoop`."""
    if on_step is not None and not accepts(on_step, 1):
        raise InputError(
            "on_step must be a function of one argument, such as "
            "`lambda step: print(step.time_s, step.position_m, step.pilot.mode)`."
        )
    return _Run(scenario, on_step, options).fly()


def run_scenario(scenario: Scenario) -> Result:
    """For a flight that is meant to get into the air: it raises if it does not."""
    result = attempt_scenario(scenario)
    if result.failed_start:
        raise result.failed_start
    return result


class _Run:
    def __init__(
        self, scenario: Scenario, on_step: Callable[[Step], object] | None, options: dict[str, Any]
    ) -> None:
        self._scenario, self._on_step = scenario, on_step
        self._overrunning, self._ticks = False, itertools.count()
        self._flight = flight = ClosedLoop(scenario.config, timer=self._timer, **options)
        self._pilot = flight.pilot
        self._zero_s = 0.0
        self._changes: list[Iterator[None]] = []

    def _start(self) -> None:
        flight, scenario = self._flight, self._scenario
        if scenario.start == "air":
            flight.start_in_air()
            position_m, quaternion = flight.plant.body.position_m, flight.plant.body.quaternion
        else:
            flight.take_off(idle_s=scenario.idle)
            trace = self._pilot.trace()
            position_m, quaternion = trace.reference_position_m, trace.reference_quaternion
        self._zero_s = flight.time_s
        self._origin_m, self._heading_rad = position_m.copy(), heading(quaternion)
        reference = build_reference(scenario.config, self._origin_m, self._heading_rad)
        self._reference = reference.starting_at(self._zero_s)
        #: Each is advanced once a cycle, until it ends.
        self._tasks = [self._follow_reference(), *map(self._happen, scenario.events)]
        #: These go on through the landing, and after it is disarmed.
        self._changes = [self._change(event) for event in scenario.events if event.set]

    @property
    def _now_s(self) -> float:
        return self._flight.time_s - self._zero_s + 1e-9

    @property
    def _is_armed(self) -> bool:
        return self._pilot.mode is not Mode.DISARMED

    def fly(self) -> Result:
        flight, scenario = self._flight, self._scenario
        try:
            self._start()
        except (CommandRefused, TakeOffFailed) as error:
            return self._result((), error)
        duration_s = scenario.duration or self._reference.duration
        while self._now_s < duration_s and not flight.crashed and self._is_armed:
            self._tasks = [task for task in self._tasks if next(task, True) is None]
            self._step()
        warnings = self._pilot.status().warnings
        if scenario.land and not flight.crashed:
            self._pilot.land()
            end_s = self._now_s + _LANDING_S
            while self._now_s < end_s and self._is_armed:
                self._step()
        return self._result(warnings)

    def _step(self) -> None:
        flight, body = self._flight, self._flight.plant.body
        self._changes = [task for task in self._changes if next(task, True) is None]
        flight.step()
        if self._on_step and self._zero_s:
            times_s = flight.time_s - self._zero_s, flight.time_s + flight.clock_offset_s
            state = body.position_m, body.quaternion, body.velocity_m_s, body.body_rate_rad_s
            values: list[Any] = [self._pilot, flight.command, *map(np.copy, state)]
            values.append(flight.set_parameters)
            self._on_step(Step(*times_s, *values))

    def _result(self, warnings: tuple[str, ...], failed_start: MravError | None = None) -> Result:
        flight, status = self._flight, self._pilot.status()
        if not self._is_armed:  # it may have been disarmed in the air
            after_s = 0.5 if flight.plant.body.touches_ground else 5.0
            for _ in range(round(after_s * self._scenario.config["controller.rate"])):
                self._step()
        return Result(
            flight.record(self._zero_s),
            status,
            flight.crashed,
            flight.plant.impact_speed_m_s,
            warnings,
            failed_start,
            self._zero_s,
        )

    def _timer(self) -> float:
        return float(next(self._ticks)) if self._overrunning else 0.0

    def _until(self, time_s: float) -> Iterator[None]:
        while self._now_s < time_s:
            yield

    def _follow_reference(self) -> Iterator[None]:
        yield from self._until(self._scenario.engage_at)
        if is_previewed(self._scenario.config):
            self._pilot.follow(self._reference)
            self._command("engage")
            return
        for time_s in [self._flight.time_s, *(at for at, _ in self._reference.jumps)]:
            yield from self._until(time_s - self._zero_s)
            self._go_to(self._reference.sample(time_s + 1e-6).position)

    def _go_to(self, position_m: Any) -> None:
        self._pilot.follow(
            SampledTrajectory([0.0], [position_m], quaternions=[from_yaw(self._heading_rad)])
        )
        self._command("engage")

    def _command(self, name: str) -> None:
        try:
            getattr(self._pilot, name)()
        except CommandRefused as refusal:
            self._flight.note(str(refusal))

    def _happen(self, event: Event) -> Iterator[None]:
        yield from self._until(event.at)
        if event.command:
            self._command(event.command)
        if event.goal:
            self._go_to(self._origin_m + event.goal)
            self._flight.note_goal(self._origin_m + event.goal)
        if event.payload and isinstance(self._pilot, Autopilot):
            self._pilot.set_payload(event.payload[0], event.payload[2:], event.payload[1])
        if event.clock_jump:
            self._flight.clock_offset_s += event.clock_jump
        yield from self._fault(event)

    def _change(self, event: Event) -> Iterator[None]:
        assert event.set
        yield from self._until(event.at)
        before = {key: self._flight.parameter(key) for key in event.set}
        for elapsed_s in np.arange(0.0, event.ramp - 1e-9, _RAMP_STEP_S):
            share = min((elapsed_s + _RAMP_STEP_S / 2) / event.ramp, 1.0)
            self._flight.set_parameters(
                {k: v + share * np.subtract(event.set[k], v) for k, v in before.items()}
            )
            yield from self._until(event.at + min(elapsed_s + _RAMP_STEP_S, event.ramp))
        self._flight.set_parameters(event.set)
        if event.lasting:
            yield from self._until(event.at + event.ramp + event.lasting)
            self._flight.set_parameters(before)

    def _fault(self, event: Event) -> Iterator[None]:
        if event.fault in ("reference_stops", "reference_nan"):
            # The last preview that a stream sent.
            times_s = self._flight.time_s + np.arange(0.0, 1.5, 0.05)
            preview = self._reference.sample_rows(times_s)
            preview[:, rows.POSITION] *= np.nan if event.fault == "reference_nan" else 1.0
            columns = (rows.POSITION, rows.VELOCITY, rows.ACCELERATION, rows.QUATERNION)
            stamps_s = times_s + self._flight.clock_offset_s
            self._pilot.follow(SampledTrajectory(stamps_s, *(preview[:, c] for c in columns)))
        elif event.fault:
            while True:
                self._overrunning = event.fault == "solver_overrun"
                if event.fault == "solver_nan" and isinstance(self._pilot, Autopilot):
                    spoil_plan(self._pilot)
                yield
                if self._now_s >= event.at + event.lasting:
                    break
            self._overrunning = False
