"""The autopilot and the plant in one loop, as fast as the machine allows."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.analysis.calls import LoggedAutopilot
from mrav_nmpc_ros.analysis.ending import CRASH_SPEED_M_S, TIPPED_OVER_DEG, Ending, crash_reason
from mrav_nmpc_ros.analysis.journal import Goal
from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import CommandRefused, InputError, MravError
from mrav_nmpc_ros.files.yaml_file import flatten
from mrav_nmpc_ros.flight.autopilot import Autopilot
from mrav_nmpc_ros.flight.outputs import Mode
from mrav_nmpc_ros.model.hover import hover_as_held
from mrav_nmpc_ros.model.rotations import tilt
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation.limit_shapes import limit_shapes
from mrav_nmpc_ros.simulation.own_controller import as_pilot
from mrav_nmpc_ros.simulation.plant import Plant
from mrav_nmpc_ros.simulation.recorder import Recorder
from mrav_nmpc_ros.terms.obstacles import Obstacle

if TYPE_CHECKING:
    from mrav_nmpc_ros.simulation.log import SimulationLog

_WARM_UP_S = 0.5


class TakeOffFailed(MravError):
    """The simulated vehicle did not reach `hold`."""


class ClosedLoop:
    """`timer` and `terms` are as for `Autopilot`, and `controller` as for `simulate`.
    `plant_config` describes a plant of another shape, and `is_detailed` is as for `Recorder`."""

    def __init__(
        self,
        config: Config,
        plant_config: Config | None = None,
        timer: Callable[[], float] | None = None,
        *,
        terms: Sequence[Any] = (),
        controller: Any = None,
        is_detailed: bool = False,
        log: "SimulationLog | None" = None,
    ) -> None:
        self._plant_config, self._log = plant_config or config, log
        self.plant = Plant(self._plant_config)
        if controller is None:
            self.pilot = (LoggedAutopilot if log else Autopilot)(config, timer, terms=terms)
        elif terms:
            raise InputError("terms are for our controller. Give either terms or controller.")
        else:
            self.pilot = as_pilot(controller, config, self.plant.body)
        #: Whether it hit the ground hard, touched it in `hold` or `track`, or tipped over on it.
        self.crashed = False
        self._crash: Ending | None = None
        self._stop: Ending | None = None
        #: Added to the plant's time to give the autopilot's clock and the samples' stamps.
        self.clock_offset_s = 0.0
        self.recording = True
        self._period_s = 1 / config["controller.rate"]
        self._cycles = 0
        self._obstacles: Sequence[Obstacle] = ()
        self._obstacles_s = 0.0
        self._recorder = Recorder(config, is_detailed or log is not None)
        self._mode, self._mode_since_s = Mode.DISARMED, 0.0
        #: Where each sensor's samples go.
        self.deliver: dict[str, Callable[..., None]] = {
            "pose": self.pilot.on_pose,
            "gyro": self.pilot.on_gyro,
            "accelerometer": self.pilot.on_accelerometer,
            "esc": self.pilot.on_rotor_speeds,
        }

    @property
    def time_s(self) -> float:
        return self.plant.time_s

    def note(self, text: str) -> None:
        """Add an event to the record."""
        self._recorder.events.append((self.time_s, self.pilot.mode.value, text))

    def note_goal(self, position_m: Array) -> None:
        goal = Goal(self.time_s, tuple(map(float, position_m)), "scenario")
        self._recorder.journal.goals.append(goal)

    def parameter(self, key: str) -> Any:
        return (self._plant_config if key.startswith("simulator.") else self.pilot.config)[key]

    def set_parameters(self, changes: Mapping[str, Any]) -> None:
        """Change live parameters of the controller and of the simulator."""
        simulated = {key: value for key, value in changes.items() if key.startswith("simulator.")}
        self._plant_config = self._plant_config.with_live_changes(simulated)
        self.plant.configure(self._plant_config)
        if own := {key: value for key, value in changes.items() if key not in simulated}:
            self.pilot.set_parameters(own)
        in_force = {key: self.parameter(key) for key in flatten(dict(changes))}
        self._recorder.journal.set(self.time_s, in_force, "scenario")

    def step(self) -> None:
        """One control cycle."""
        self._cycles += 1
        plant, offset_s = self.plant, self.clock_offset_s
        samples = plant.advance_to(self._cycles * self._period_s)
        for sensor, stamp_s, values in samples:
            self.deliver[sensor](stamp_s + offset_s, *values)
        started_s = time.perf_counter()
        self.command = command = self.pilot.step(plant.time_s + offset_s)
        took_s = time.perf_counter() - started_s
        if not plant.held:
            plant.motors.command(plant.time_s, command.rotor_speeds, command.tilt_angles)
        if self.pilot.mode is not self._mode:
            self._mode, self._mode_since_s = self.pilot.mode, plant.time_s
            self._recorder.add_event(plant.time_s, self.pilot.status())
        if plant.body.touches_ground and self._mode_since_s and not self._crash:
            self._crash = self._judge_contact(command.mode)
            self.crashed |= bool(self._crash)
        obstacles = self.pilot.obstacles if isinstance(self.pilot, Autopilot) else ()
        if obstacles is not self._obstacles:
            self._obstacles, self._obstacles_s = obstacles, plant.time_s - self._period_s
        if self._log:
            self._log.add_cycle(plant.time_s, samples, command)
        if self.recording and self._recorder.is_due(self._cycles, took_s):
            body, motors = plant.body, plant.motors
            vehicle = body.position_m, body.quaternion, motors.speeds_rad_s, motors.angles_rad
            latency_s = plant.time_s + offset_s - command.sample_stamp
            status = self._recorder.add_row(plant.time_s, self.pilot, command, latency_s, vehicle)
            if status:
                age_s = plant.time_s - self._obstacles_s
                shapes = [*plant.world.shapes(), *limit_shapes(self.pilot.config, obstacles, age_s)]
                self._recorder.add_world(shapes, plant.external_wrench())
            if status and self._log:
                self._log.add_status(status, plant)
                if isinstance(self.pilot, LoggedAutopilot):
                    self._log.add_calls(self.pilot.take_calls())

    def run(self, duration_s: float, until: Mode | None = None) -> bool:
        """Returns whether it ended early, by reaching the mode `until`."""
        for _ in range(round(duration_s / self._period_s)):
            self.step()
            if self.pilot.mode is until:
                return True
        return False

    def take_off(self, height_m: float | None = None, idle_s: float = 0.0) -> None:
        """From the ground to `hold`."""
        self.run(self._warm_up_s())
        self._begin(self.pilot.arm)
        self.run(idle_s)
        self._begin(lambda: self.pilot.takeoff(height_m))
        config = self.pilot.config
        climb_s = (height_m or config["flight.takeoff_height"]) / config["flight.takeoff_speed"]
        for _ in range(round((10.0 + climb_s) / self._period_s)):
            self.step()
            if self.pilot.mode is Mode.HOLD:
                return
            if self.pilot.mode is Mode.DISARMED:
                break
        status = self.pilot.status()
        if status.mode in (Mode.DISARMED, Mode.IDLE):
            self._stop = Ending("stopped", status.reason, self._mode_since_s)
        raise TakeOffFailed(
            f"The simulated take-off failed, in mode {status.mode}: {status.reason}."
        )

    def start_in_air(self) -> None:
        """Let go of the vehicle where it is, with its rotors at their hover speeds."""
        platform, plant = self._plant_config.platform, self.plant
        up_body = quat2mat(plant.body.quaternion)[2]
        hover = hover_as_held(platform, up_body, self._plant_config["simulator.mass_scale"])
        steady = platform.actuators.speed(hover.forces_n), hover.servo_angles_rad
        plant.held = True
        plant.run_steadily(*steady)
        self.run(self._warm_up_s())
        self._begin(self.pilot.take_over)
        plant.run_steadily(*steady)
        plant.held = False

    def record(self, zero_s: float = 0.0) -> Record:
        """The flight so far, with times that count from `zero_s`."""
        ending = self._ending()
        ending = replace(ending, time_s=ending.time_s - zero_s)
        return replace(self._recorder.record(self.pilot.config, zero_s), ending=ending)

    def _warm_up_s(self) -> float:
        """Longer if that is too short for three poses to arrive."""
        rate_hz, delay_s = (
            self._plant_config[f"simulator.pose.{key}"] for key in ("rate", "delay")
        )
        return max(_WARM_UP_S, delay_s + 3 / rate_hz) if rate_hz else _WARM_UP_S

    def _begin(self, command: Callable[[], None]) -> None:
        try:
            command()
        except CommandRefused as refusal:
            self._stop = Ending("stopped", str(refusal).rstrip("."), self.time_s)
            self.note(self._stop.reason)
            raise

    def _judge_contact(self, mode: Mode) -> Ending | None:
        tilt_deg = math.degrees(tilt(self.plant.body.quaternion))
        speed_m_s, should_be_aloft = self.plant.impact_speed_m_s, mode in (Mode.HOLD, Mode.TRACK)
        if tilt_deg < TIPPED_OVER_DEG and speed_m_s < CRASH_SPEED_M_S and not should_be_aloft:
            return None
        reason = crash_reason(speed_m_s, tilt_deg, mode.value, self.pilot.status().reason)
        return Ending("crashed", reason, self.time_s, speed_m_s)

    def _ending(self) -> Ending:
        if ending := self._crash or self._stop:
            return ending
        reason = self.pilot.status().reason
        if self._mode not in (Mode.DISARMED, Mode.IDLE):
            return Ending("flying", reason, self.time_s)
        if not self.plant.body.touches_ground:
            return Ending(
                "flying", f"the controller let go of it in the air ({reason})", self.time_s
            )
        return Ending("landed", reason, self._mode_since_s, self.plant.impact_speed_m_s)
