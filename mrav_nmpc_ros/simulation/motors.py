"""ESCs, motors and servos: a delay, a lag, limits, a pause at each start, and a time-out."""

import ctypes
import math
from collections import deque
from pathlib import Path

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.model.actuators import THRUST_TERMS
from mrav_nmpc_ros.native.emit import Emitter
from mrav_nmpc_ros.native.library import load_library, pointers
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation.build import propellers_left, wiring
from mrav_nmpc_ros.simulation.effects import Effects

_LIMITS_HOLD_S = 0.0035  # the limits change slowly with speed, and take long to look up


class Motors:
    def __init__(self, config: Config, effects: Effects, step_s: float) -> None:
        platform = config.platform
        self._actuators = actuators = platform.actuators
        self._names = [rotor.name for rotor in platform.rotors]
        delay_s = config["simulator.command_delay"]
        self._delay_s: float = config["controller.command_delay"] if delay_s is None else delay_s
        self._timeout_s: float = config["simulator.esc_timeout"]
        self._limit_step_s: float = config["simulator.motor_limit_scale"] * step_s
        # The share of its gap that a first-order lag closes in one step.
        lags_s = actuators.time_constant_s * config["simulator.motor_lag_scale"]
        shares = -np.expm1(-step_s / np.outer(lags_s, [1, effects["slowing_lag_scale"]]))
        errors = effects["motor_spread"] * effects.rng.uniform(-1, 1, (2, n := len(lags_s)))
        speed_gains, self._whole_gains = 1 + errors
        pause_s = 0.0 if config["simulator.measured_speeds"] else effects["reversal_pause"]
        #: For each rotor, the command that it gets.
        self.wiring = wiring(config)
        escs = actuators.min_speed_rad_s, actuators.max_speed_rad_s, speed_gains, self.wiring
        self._table = np.column_stack(
            [shares, np.zeros((n, 5)), *escs, actuators.thrust_polynomials]
        )
        self._limits_rad_s = self._table[:, 2:4].T
        self._powered, self._thrust_gains = self._table[:, 4:6].T
        self._servo_share = -np.expm1([-step_s / s.time_constant_s for s in platform.servos])
        self._servo_step_rad = np.array([s.max_rate_rad_s * step_s for s in platform.servos])
        self._servo_range_rad = platform.servo_range_rad

        self.speeds_rad_s, self._target_rad_s, self._thrusts_n = np.zeros((3, n))
        self._asked_rad_s, self._given_rad_s = np.zeros((2, n))
        self.angles_rad = np.clip(0.0, *platform.servo_range_rad)
        self._target_rad = self.angles_rad.copy()
        self._on_the_way: deque[tuple[float, Array, Array]] = deque()
        self._commanded_s = self._measured_s = self._limits_until_s = -math.inf
        self._is_measured: bool = config["simulator.measured_speeds"]
        targets_rad_s = self.speeds_rad_s if self._is_measured else self._target_rad_s
        sag = effects["sag"] / platform.weight_n, effects["sag"]
        # In the order of `Shared` in motors.c.
        self._sizes = np.array([n, pause_s, 1.0, *sag, 1.0], float)
        self._arrays = [self._sizes, self._table, targets_rad_s, self.speeds_rad_s, self._thrusts_n]
        self._shared = pointers([*self._arrays, self._asked_rad_s, self._given_rad_s])
        source, emitter = Path(__file__).with_name("motors.c"), Emitter(THRUST_TERMS=THRUST_TERMS)
        library = load_library(source, "", emitter.files, ())
        self._step, self._command = library.motors_step, library.motors_command
        self._step.argtypes = ctypes.c_void_p, ctypes.c_double, ctypes.c_int
        self.configure(config)

    def configure(self, config: Config) -> None:
        self._sizes[[2, 5]] = config["simulator.motor_gain"], config["simulator.battery"]
        stopped = config["simulator.stopped_rotors"] or ()
        self._powered[:] = [self._is_measured or name not in stopped for name in self._names]
        self._thrust_gains[:] = self._whole_gains * propellers_left(config)
        if config["simulator.stop_at_once"]:
            self.speeds_rad_s *= self._powered

    def measure(self, now_s: float, speeds_rad_s: Array) -> None:
        """Take the speeds of real motors. NaN keeps a rotor's last."""
        if speeds_rad_s.shape == self.speeds_rad_s.shape:
            is_news = np.isfinite(speeds_rad_s)
            signed = np.where(self._actuators.is_reversible, speeds_rad_s, np.abs(speeds_rad_s))
            self.speeds_rad_s[:] = np.where(is_news, signed, self.speeds_rad_s)
            self._measured_s = now_s

    def command(self, stamp_s: float, speeds_rad_s: ArrayLike, angles_rad: ArrayLike) -> bool:
        """Returns False, and ignores it, for a command that no ESC could use."""
        speeds, angles = np.asarray(speeds_rad_s, dtype=float), np.array(angles_rad, dtype=float)
        if not len(angles):
            angles = self._target_rad
        if speeds.shape != self.speeds_rad_s.shape or angles.shape != self.angles_rad.shape:
            return False
        self._asked_rad_s[:] = speeds
        if not (self._command(self._shared) and math.isfinite(sum(angles.tolist()))):
            return False
        self._on_the_way.append((stamp_s + self._delay_s, self._given_rad_s.copy(), angles))
        return True

    def run_steadily(self, now_s: float, speeds_rad_s: Array, angles_rad: Array) -> None:
        self.speeds_rad_s[:] = self._target_rad_s[:] = speeds_rad_s
        self.angles_rad, self._target_rad = angles_rad.copy(), angles_rad.copy()
        self._commanded_s = now_s
        self._on_the_way.clear()

    def step(self, now_s: float) -> Array:
        """Advance one step from `now_s`, and return each rotor's mean thrust over it, in N."""
        while self._on_the_way and self._on_the_way[0][0] <= now_s + 1e-6:
            self._commanded_s, self._target_rad_s[:], self._target_rad = self._on_the_way.popleft()
        if now_s >= self._limits_until_s:
            self._limits_until_s = now_s + _LIMITS_HOLD_S
            self._limits_rad_s[:] = self._actuators.acceleration_limits(self.speeds_rad_s)
            self._limits_rad_s *= self._limit_step_s
        heard_s = self._measured_s if self._is_measured else self._commanded_s
        self._step(self._shared, now_s, now_s - heard_s < self._timeout_s)
        if len(self.angles_rad):
            self._step_servos()
        return self._thrusts_n

    def _step_servos(self) -> None:
        lowest_rad, highest_rad = self._servo_range_rad
        target_rad = np.minimum(np.maximum(self._target_rad, lowest_rad), highest_rad)
        turn_rad = (target_rad - self.angles_rad) * self._servo_share
        turn_rad = np.minimum(np.maximum(turn_rad, -self._servo_step_rad), self._servo_step_rad)
        self.angles_rad = self.angles_rad + turn_rad
