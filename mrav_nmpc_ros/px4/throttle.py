"""From rotor speeds to PX4's motor commands, which are throttles and not speeds."""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.parameters.estimates import HOVER_SHARE, IDLE_SHARE

_VOLTAGE_LAG_S = 1.0
_VOLTAGE_RANGE = (0.7, 1.3)  # of the calibration voltage; beyond it, the reading is not believed
_TRIM_LAG_S = 1.5  # slow against the motors, so that the trim does not change their response
_TRUSTED_ERROR = 0.3  # of the speed; a larger error is a failure, of the motor or its telemetry
_RUNNING = 0.1  # of the speed range, above idle; nearer to idle, nothing is trimmed
_LONGEST_TRIM_STEP_S = 0.2
_STALE_COMMAND_S = 0.1
_AT_REST, _REVERSING = 0.01, 0.1  # of top speed

#: Any negative command stops a motor that turns one way. It has to be small: PX4's failure detector
#: takes its size for a throttle, and expects a current to match.
STOP = -0.01


class Throttle:
    """Speed → signal by the calibrated curve, the voltage and the trim; then → PX4's thrust."""

    def __init__(self, config: Config) -> None:
        self._actuators = actuators = config.platform.actuators
        self._signals = config["px4.throttle_signals"]
        self._speeds_rad_s = config["px4.throttle_speeds"]
        self._span_rad_s = actuators.max_speed_rad_s - actuators.idle_speed_rad_s
        self._stop = stop_controls(config)
        self._factor: float = config["px4.thr_mdl_fac"]
        self._idle_duty: float = config["px4.idle_duty"]
        self._max_trim: float = config["px4.max_trim"]
        self._calibration_v: float | None = config["px4.calibration_voltage"]
        self._voltage_ratio = 1.0
        self._voltage_s = -math.inf
        self.trim = np.zeros(len(config.platform.rotors))
        #: The commands, after the motors' lag.
        self.expected_rad_s = np.zeros(len(self.trim))
        self._commanded_s = self._measured_s = -math.inf

    def controls(self, now_s: float, speeds_rad_s: Array) -> Array:
        """For `ActuatorMotors.control`: 0 is idle, 1 is full, and -1 full backwards if it can."""
        share = -np.expm1(-max(now_s - self._commanded_s, 0.0) / self._actuators.time_constant_s)
        self.expected_rad_s += share * (speeds_rad_s - self.expected_rad_s)
        self._commanded_s = now_s
        # A motor answers to its mean voltage, the duty cycle times the battery's.
        idle = self._idle_duty
        duty = (idle + (1 - idle) * self._signal(abs(speeds_rad_s))) / self._voltage_ratio
        signal = np.clip((duty - idle) / (1 - idle) + self.trim, 0.0, 1.0)
        thrust = signal * (self._factor * signal + 1 - self._factor)  # PX4's THR_MDL_FAC model
        is_backwards = self._actuators.is_reversible & (speeds_rad_s < 0)
        return np.where(speeds_rad_s > 0, thrust, np.where(is_backwards, -thrust, self._stop))

    def signed_speeds(self, now_s: float, sizes_rad_s: Array) -> Array:
        """ESCs report no direction, or each its own, so it is taken from the commands.

        Near a reversal, or while someone else commands, it is not known: that gives NaN.
        """
        top_rad_s, expected = self._actuators.max_speed_rad_s, self.expected_rad_s
        is_ours = now_s - self._commanded_s < _STALE_COMMAND_S
        is_known = is_ours & (abs(expected) > _REVERSING * top_rad_s)
        unknown = np.where(sizes_rad_s < _AT_REST * top_rad_s, 0.0, np.nan)
        signed = np.where(is_known, np.sign(expected) * sizes_rad_s, unknown)
        return np.where(self._actuators.is_reversible, signed, sizes_rad_s)

    def on_voltage(self, now_s: float, voltage_v: float) -> None:
        ratio = voltage_v / self._calibration_v if self._calibration_v else math.nan
        if _VOLTAGE_RANGE[0] < ratio < _VOLTAGE_RANGE[1]:
            share = -math.expm1(-max(now_s - self._voltage_s, 0.0) / _VOLTAGE_LAG_S)
            self._voltage_ratio += share * (ratio - self._voltage_ratio)
            self._voltage_s = now_s

    def on_speeds(self, now_s: float, measured_rad_s: Array) -> None:
        """Trim towards the speeds that were asked for. NaN is no reading."""
        elapsed_s = min(max(now_s - self._measured_s, 0.0), _LONGEST_TRIM_STEP_S)
        self._measured_s = now_s
        expected, measured_rad_s = abs(self.expected_rad_s), abs(measured_rad_s)
        is_running = expected > self._actuators.idle_speed_rad_s + _RUNNING * self._span_rad_s
        usable = is_running & (np.abs(measured_rad_s - expected) < _TRUSTED_ERROR * expected)
        if now_s - self._commanded_s < _STALE_COMMAND_S:
            error = np.where(usable, self._signal(expected) - self._signal(measured_rad_s), 0.0)
            trim = self.trim + error * elapsed_s / _TRIM_LAG_S
            self.trim = np.clip(trim, -self._max_trim, self._max_trim)

    def _signal(self, speeds_rad_s: Array) -> Array:
        if self._signals:
            return np.interp(speeds_rad_s, self._speeds_rad_s, self._signals)
        share = (speeds_rad_s - self._actuators.idle_speed_rad_s) / self._span_rad_s
        # A reversible rotor's range starts at rest, but its signal starts at the idle duty cycle.
        idle = self._idle_duty * self._actuators.is_reversible
        return (share - idle) / (1 - idle)


def stop_controls(config: Config) -> Array:
    """What stops each rotor. PX4's thrust model turns a NaN into idle unless THR_MDL_FAC is 0, so
    that is only for reversible rotors, which have nothing else."""
    return np.where(config.platform.actuators.is_reversible, np.nan, STOP)


def guessed_curve_warning(config: Config) -> str:
    """Empty if the speed at full throttle is given."""
    is_guessed = any(key.endswith(".speed_range") for key in config.estimated)
    if not is_guessed or config["px4.throttle_signals"]:
        return ""
    hover_throttle = (HOVER_SHARE - IDLE_SHARE) / (1 - IDLE_SHARE)
    return (
        f"speed_range is estimated, so the PX4 bridge takes hover to need {hover_throttle:.0%} "
        "throttle. A vehicle that needs far less will leap up. Give speed_range, from the motors' "
        "KV or the hover throttle, as docs/your-own-vehicle.md shows."
    )


def servo_controls(config: Config, angles_rad: Array) -> Array:
    """For `ActuatorServos.control`: -1 and 1 are the ends of each servo's range."""
    lowest, highest = config.platform.servo_range_rad
    return np.clip((2 * angles_rad - lowest - highest) / np.maximum(highest - lowest, 1e-9), -1, 1)
