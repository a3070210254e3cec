"""A user's own controller, in the place of `Autopilot`."""

import dataclasses
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import CommandRefused, InputError
from mrav_nmpc_ros.flight.outputs import Command, Mode, Status, Trace
from mrav_nmpc_ros.model.rotations import from_yaw, heading
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.sampled import SampledTrajectory
from mrav_nmpc_ros.reference.trajectory import Trajectory, stop
from mrav_nmpc_ros.simulation.body import Body

_FEWEST_ARGUMENTS = {
    "step": ("now",),
    "follow": ("trajectory",),
    "on_pose": ("stamp", "position", "quaternion"),
    "on_gyro": ("stamp", "angular_velocity"),
    "on_accelerometer": ("stamp", "specific_force"),
    "on_rotor_speeds": ("stamp", "speeds"),
}
_DESCENT_S = 300.0


def as_pilot(controller: Any, config: Config, body: Body) -> Any:
    """One that has a status of its own, as an `Autopilot` does, flies as it is."""
    if inspect.isclass(controller) or (callable(controller) and not hasattr(controller, "step")):
        count = next((n for n in (1, 0) if accepts(controller, n)), None)
        controller = controller if count is None else controller(*[config][:count])
    if inspect.isclass(controller) or not callable(getattr(controller, "step", None)):
        raise InputError(
            f"controller is a {type(controller).__name__}. Give an object with a method "
            "step(now) that returns rotor speeds, or a class that makes one from the Config."
        )
    is_whole = all(hasattr(controller, name) for name in ("status", "trace", "mode", "config"))
    return controller if is_whole else OwnPilot(controller, config, body)


def accepts(function: Any, count: int) -> bool:
    """Whether it can be called with so many arguments."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # some built-in functions do not tell
        pass
    return True


class OwnPilot:
    """Keeps the modes, and turns each into a trajectory for the controller to follow."""

    def __init__(self, controller: Any, config: Config, body: Body) -> None:
        self.config, self.mode, self._reason = config, Mode.DISARMED, "not armed yet"
        self._controller, self._body, self._now_s = controller, body, 0.0
        self._methods: dict[str, Callable[..., Any]] = {}
        self.on_pose, self.on_gyro = self._method("on_pose"), self._method("on_gyro")
        self.on_accelerometer = self._method("on_accelerometer")
        self.on_rotor_speeds = self._method("on_rotor_speeds")
        self._offered: Trajectory | None = None
        self._enter(self.mode, self._reason, self._stay())

    def step(self, now: float) -> Command:
        self._now_s = now
        if self.mode in (Mode.TAKEOFF, Mode.TRACK) and now > self._path.end_time:
            if self.mode is Mode.TAKEOFF:
                self._enter(Mode.HOLD, "take-off complete")
            elif not self._path.is_goal:
                self._enter(Mode.HOLD, "the reference ended")
        elif self.mode is Mode.LAND and self._body.touches_ground:
            self._enter(Mode.DISARMED, "landed")
        given, platform = self._method("step")(now), self.config.platform
        speeds = _checked(getattr(given, "rotor_speeds", given), len(platform.rotors), "rotor", now)
        angles = getattr(given, "tilt_angles", np.clip(0.0, *platform.servo_range_rad))
        angles = _checked(angles, len(platform.servos), "servo", now)
        limits = platform.actuators.min_speed_rad_s, platform.actuators.max_speed_rad_s
        is_running = (speeds != 0) & (self.mode not in (Mode.DISARMED, Mode.IDLE))
        return Command(np.where(is_running, speeds.clip(*limits), 0.0), angles, self.mode, now)

    def arm(self) -> None:
        self._enter(Mode.IDLE, "armed", None, "arm")

    def take_over(self) -> None:
        self._enter(Mode.HOLD, "took over in flight", self._stay(), "take_over")

    def takeoff(self, height: float | None = None) -> None:
        height = height or self.config["flight.takeoff_height"]
        start = self._stay().sample(self._now_s)
        climb = SampledTrajectory(
            self._now_s + np.array([0, 1 + 1.5 * height / self.config["flight.takeoff_speed"]]),
            [start.position, start.position + [0, 0, height]],
            quaternions=[start.quaternion] * 2,
        )
        self._enter(Mode.TAKEOFF, "commanded", climb, "takeoff")

    def follow(self, trajectory: Trajectory) -> None:
        self._offered = trajectory
        if self.mode is Mode.TRACK:
            self.engage()

    def engage(self) -> None:
        if self._offered is None or self.mode not in (Mode.HOLD, Mode.TRACK):
            raise CommandRefused(f"Cannot engage in mode {self.mode}, or without a reference.")
        path = self._offered if self._offered.stamped else self._offered.starting_at(self._now_s)
        if problem := path.why_unusable(self._now_s):
            self.hold(problem)
        else:
            self._enter(Mode.TRACK, "engaged", path, "engage")

    def hold(self, reason: str = "commanded") -> None:
        self._enter(Mode.HOLD, reason, self._stay(), "hold")

    def land(self) -> None:
        if self.mode is not Mode.DISARMED:
            start, times_s = self._stay().sample(self._now_s), np.array([0, _DESCENT_S])
            velocity_m_s = np.array([0, 0, -self.config["flight.landing_speed"]])
            descent = SampledTrajectory(
                self._now_s + times_s,
                start.position + np.outer(times_s, velocity_m_s),
                [velocity_m_s] * 2,
                quaternions=[start.quaternion] * 2,
            )
            self._enter(Mode.LAND, "commanded", descent, "land")

    def kill(self, reason: str = "killed") -> None:
        self._enter(Mode.DISARMED, reason, None, "kill")

    def set_parameters(self, changes: Mapping[str, Any]) -> None:
        self.config = self.config.with_live_changes(changes)
        self._method("set_parameters")(changes)

    def trace(self) -> Trace:
        point, zeros = self._path.sample(self._now_s), np.zeros(len(self.config.platform.rotors))
        pose = point.position, point.quaternion
        return Trace(*pose, zeros, zeros, zeros, 0.0, *pose, "")

    def status(self) -> Status:
        """Whatever only our estimator or our solver could tell is NaN."""
        platform = self.config.platform
        sizes = dict.fromkeys(("rotor_forces_n", "saturation"), len(platform.rotors))
        sizes |= {"quaternion": 4, "tilt_angles_rad": len(platform.servos), "predicted_path_m": 0}
        names = [field.name for field in dataclasses.fields(Status)]
        values: dict[str, Any] = {name: np.full(sizes.get(name, 3), math.nan) for name in names}
        values |= {"mode": self.mode, "reason": self._reason, "trace": self.trace()}
        values |= {"warnings": (), "failed_rotors": (), "inputs": {}, "counters": {}}
        values |= {"motor_lag_scale": math.nan, "contact": ""}
        return Status(**{name: values[name] for name in names})

    def _stay(self) -> Trajectory:
        level = from_yaw(heading(self._body.quaternion))
        return stop(self._now_s, rows.moving(self._body.position_m, self._body.velocity_m_s, level))

    def _enter(
        self, mode: Mode, reason: str, path: Trajectory | None = None, command: str = ""
    ) -> None:
        if path:
            self._path = path
            self._method("follow")(path)
        self._method(command)()
        self.mode, self._reason = mode, reason

    def _method(self, name: str) -> Callable[..., Any]:
        """The controller's, if it has it, which gets only as many arguments as it takes."""
        if name not in self._methods:
            method = getattr(self._controller, name, lambda *_: None)
            needed = _FEWEST_ARGUMENTS.get(name, ())
            counts = [n for n in range(len(needed), len(needed) + 2) if accepts(method, n)]
            if not counts:
                raise InputError(f"The controller's {name} must take ({', '.join(needed)}).")
            self._methods[name] = lambda *values, **_: method(*values[: counts[-1]])
        return self._methods[name]


def _checked(given: Any, count: int, kind: str, now: float) -> Array:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        values = np.array(math.nan)
    if values.shape != (count,) or not np.isfinite(values).all():
        raise InputError(
            f"At {now:.3f} s, the controller's step returned {given!r}. It must return {count} "
            f"finite numbers: one for each {kind}, in {'rad/s' if kind == 'rotor' else 'rad'}."
        )
    return values
