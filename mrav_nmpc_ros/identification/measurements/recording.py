"""All that was recorded of a flight: commands, speeds, poses and the IMU, whichever it has."""

from dataclasses import dataclass, field, replace
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis.log_file import Topic, is_log, read_log
from mrav_nmpc_ros.analysis.log_poses import POSE_ROLES, measured_poses
from mrav_nmpc_ros.analysis.log_topics import rotor_table, stamp_s, table
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.files.columns import Column
from mrav_nmpc_ros.files.poses import attitudes, position_columns
from mrav_nmpc_ros.files.table import MAX_MEASURED_ROWS, Table, read_table
from mrav_nmpc_ros.files.text import starts_with
from mrav_nmpc_ros.identification.measurements.rotor_columns import (
    commanded_columns,
    measured_columns,
    throttle_candidates,
    throttle_columns,
)
from mrav_nmpc_ros.identification.measurements.signals import Series
from mrav_nmpc_ros.identification.measurements.speed_columns import SpeedOptions, speeds_rad_s
from mrav_nmpc_ros.identification.measurements.ulog import ULOG_MAGIC, read_ulog
from mrav_nmpc_ros.parameters.config import Config

_SLOWEST_HZ = 20.0
_ACCELEROMETER = ("(imu)?(acc|accel|accelerometer)@|.*linearacceleration@",)
_GYRO = ("(imu)?(gyro|gyr)@|.*angularvelocity@|angvel@",)
_NO_VEHICLE = "does not say the mass or the geometry. Give --config."
_FASTER_ULOG = " In PX4, add the high rate to SDLOG_PROFILE (bit 4), and fly again."
_THROTTLE_MARGIN = 0.05  # of the range


@dataclass(frozen=True, eq=False)
class Recording:
    """World ENU, body FLU, SI units."""

    #: Measured, a series for each rotor; or none.
    speeds: list[Series] = field(default_factory=list)
    #: Speeds, each held until the next.
    commands: Series | None = None
    #: Whether the commands were logged as throttles, so that their curve is not sure.
    is_throttle: bool = False
    pose: Series | None = None
    gyro: Series | None = None
    accelerometer: Series | None = None
    servo_angles: Series | None = None
    #: One while the flight controller takes the vehicle to be on the ground.
    landed: Series | None = None
    #: The flight controller's own estimate, which is no measurement to identify from.
    estimated_pose: Series | None = None
    #: Our controller's mode, with the stamp of each change.
    modes: list[tuple[float, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    simulated: bool = False

    @property
    def imu(self) -> Series | None:
        """Specific force and body rate, at the gyro's times."""
        if not (self.gyro and self.accelerometer):
            return None
        forces_m_s2 = self.accelerometer.at(self.gyro.times_s)
        return Series(self.gyro.times_s, np.hstack([forces_m_s2, self.gyro.values]))


def read_recording(
    path: Path,
    config: Config | None,
    options: SpeedOptions,
    throttle_range: tuple[float, float] | None = None,
    needs_speeds: bool = False,
) -> tuple[Recording, Config]:
    """From a flight log, a bag, a table or a PX4 ULog. `throttle_range` is for a table.

    It has commands or speeds, and a pose or a whole IMU. A file without the speeds that are
    needed is refused before a missing configuration is.
    """
    options = options.of_vehicle(config)
    if is_log(path):
        recording, config = _from_log(path, config)
    else:
        source = None if starts_with(path, ULOG_MAGIC) else read_table(path, MAX_MEASURED_ROWS)
        if config is None and not needs_speeds:
            raise InputError(f"{path} {_NO_VEHICLE}")
        if source is None or throttle_range:
            options.refuse_signs(path, "PX4's ESC speeds" if needs_speeds else "throttles")
        if source is None:
            recording = _from_ulog(path, config, needs_speeds)
        else:
            recording = _from_table(source, config, options, throttle_range, needs_speeds)
    if needs_speeds:
        if not recording.speeds:
            raise InputError(f"{path} needs measured speeds on rotor_state. Commands will not do.")
        _require_rate(path, "rotor speeds", min(recording.speeds, key=lambda each: each.rate_hz))
    usable = _usable(path, recording)
    if config is None:
        raise InputError(f"{path} {_NO_VEHICLE}")
    commands, rotors = recording.commands, len(config.platform.rotors)
    counts = {
        "speeds": len(recording.speeds),
        "commands": commands.values.shape[1] if commands else 0,
    }
    for name, count in counts.items():
        if count not in (0, rotors):
            raise InputError(
                f"{path} has the {name} of {count} rotors, and the configuration has {rotors}."
            )
    return usable, config


def _require_rate(path: Path, name: str, series: Series | None) -> None:
    rate_hz = series.rate_hz if series else 0.0
    if rate_hz < _SLOWEST_HZ:
        raise InputError(
            f"{path} is readable, but logs its {name} at {rate_hz:.1f} Hz: too slow to identify "
            f"from or to replay. That takes {_SLOWEST_HZ:g} Hz, and 50 Hz or more is better."
            + (_FASTER_ULOG if starts_with(path, ULOG_MAGIC) else "")
        )


def _usable(path: Path, recording: Recording) -> Recording:
    """Without the signals that are too slow, as long as others can stand in for them."""
    speeds = recording.speeds
    signals = {name: getattr(recording, name) for name in ("commands", "pose", "gyro")}
    signals["accelerometer"] = recording.accelerometer
    signals["speeds"] = min(speeds, key=lambda series: series.rate_hz, default=None)
    rates_hz = {name: series.rate_hz if series else 0.0 for name, series in signals.items()}
    slow = [name for name, rate_hz in rates_hz.items() if rate_hz < _SLOWEST_HZ]
    if not (signals["commands"] or any(speeds)):
        raise InputError(f"{path} has neither the rotors' commands nor their speeds.")
    if not (signals["pose"] or (signals["gyro"] and signals["accelerometer"])):
        lack = f"{path} has neither a pose, nor an IMU with an accelerometer."
        raise InputError(" ".join([lack, *recording.notes]))
    fastest = max(("speeds", "commands"), key=rates_hz.__getitem__)
    _require_rate(path, f"rotor {fastest}", signals[fastest])
    if "pose" in slow:
        for name in ("gyro", "accelerometer") if signals["accelerometer"] else ("pose",):
            _require_rate(path, name, signals[name])
    notes = [
        f"The log has its {name} at {rates_hz[name]:.1f} Hz, which is too slow to use."
        for name in slow
        if signals[name] is not None
    ]
    left_out: dict[str, Any] = {name: [] if name == "speeds" else None for name in slow}
    return replace(recording, notes=recording.notes + notes, **left_out)


def _series(rows: Array) -> Series | None:
    """From a stamp and values in each row."""
    return (Series.of(rows[:, 0], rows[:, 1:]) or None) if rows.shape[1] > 1 else None


def _imu_values(imu: Any) -> list[float]:
    """NaN for a part that is marked absent."""
    if not hasattr(imu, "angular_velocity"):
        raise InputError("The log's imu topic is not a sensor_msgs/Imu.")
    rate, force = ([v.x, v.y, v.z] for v in (imu.angular_velocity, imu.linear_acceleration))
    has_rate = imu.angular_velocity_covariance[0] != -1
    has_force = any(force) and imu.linear_acceleration_covariance[0] != -1
    return (rate if has_rate else [np.nan] * 3) + (force if has_force else [np.nan] * 3)


def _from_log(path: Path, config: Config | None) -> tuple[Recording, Config]:
    log = read_log(
        path, (*POSE_ROLES, "imu", "rotor_state", "rotor_command", "status", "ground_truth")
    )
    if (config := config or log.config) is None:
        raise InputError(f"{path} has no configuration inside. Give --config.")
    states, commands = log.topics.get("rotor_state"), log.topics.get("rotor_command")
    speeds = rotor_table(states)
    angles = (_series(rotor_table(topic, "tilt_angles")) for topic in (states, commands))
    imu = table(log.topics.get("imu"), 6, _imu_values)
    signed = SpeedOptions().of_vehicle(config).signed
    poses, notes = measured_poses(log, config)
    if log.is_cut_off:
        notes.append("The log was cut off. This is from all that it holds.")
    recording = Recording(
        speeds=[Series.of(speeds[:, 0], signed(column)) for column in speeds.T[1:]],
        commands=_series(rotor_table(commands)),
        pose=_series(poses),
        gyro=_series(imu[:, :4]),
        accelerometer=_series(imu[:, [0, 4, 5, 6]]),
        servo_angles=next(filter(None, angles), None),
        modes=_modes(log.topics.get("status")),
        notes=notes,
        simulated="ground_truth" in log.topics,
    )
    return recording, config


def _modes(status: Topic | None) -> list[tuple[float, str]]:
    messages = map(status.decode, status.payloads) if status else ()
    return sorted((stamp_s(next(run)), mode) for mode, run in groupby(messages, attrgetter("mode")))


def _from_ulog(path: Path, config: Config | None, needs_speeds: bool) -> Recording:
    ulog, commands = read_ulog(path, needs_speeds), None
    if config and ulog.controls and not needs_speeds:
        thrusts = ulog.controls.values[:, np.subtract(config.motor_numbers, 1)]
        grid, factor = np.linspace(0, 1, 201), config["px4.thr_mdl_fac"]
        signals = np.interp(thrusts, grid * (factor * grid + 1 - factor), grid)
        commands = Series(ulog.controls.times_s, _throttled(config, signals) * (thrusts >= 0))
    motors = list(ulog.speeds)
    if config and set(motors) == set(config.motor_numbers):
        motors = list(config.motor_numbers)
    return Recording(
        speeds=[ulog.speeds[motor] for motor in motors],
        commands=commands,
        is_throttle=True,
        gyro=Series(ulog.imu.times_s, ulog.imu.values[:, 3:]),
        accelerometer=Series(ulog.imu.times_s, ulog.imu.values[:, :3]),
        landed=ulog.landed,
        estimated_pose=ulog.pose,
    )


def _throttled(config: Config, signals: Array) -> Array:
    """The speeds in rad/s that the PX4 bridge expects of signals from 0 to 1."""
    if config["px4.throttle_signals"]:
        return np.interp(signals, config["px4.throttle_signals"], config["px4.throttle_speeds"])
    actuators = config.platform.actuators
    lowest, highest = actuators.min_speed_rad_s, actuators.max_speed_rad_s
    return lowest + signals.clip(0, 1) * (highest - lowest)


def _from_table(
    source: Table,
    config: Config | None,
    options: SpeedOptions,
    ends: tuple[float, float] | None,
    needs_speeds: bool,
) -> Recording:
    if (time := source.find_time()) is None:
        raise source.lacks("column of time")
    times_s = source.times_s(time)
    commanded = []
    if config and not needs_speeds:
        commanded = throttle_columns(source) if ends else commanded_columns(source, config)
    measured = measured_columns(source, config, taken=commanded)
    if ends and not commanded:
        raise source.lacks("throttles for --throttle-range, such as 'pwm_1' or 'motor_1'")
    if not (commanded or measured):
        if signals := throttle_candidates(source):
            mend = (
                "If they are throttles, such as PWM, give their ends with --throttle-range MIN MAX."
            )
            if needs_speeds:
                mend = "They are commands, such as PWM, and it has no measured rotor speeds."
            raise source.error(f"columns such as {signals[0]} have no unit of speed. {mend}")
        if needs_speeds:
            raise source.lacks("measured rotor speeds, such as 'rpm_1' or 'speed_1 (rad/s)'")
        raise source.lacks("rotor speeds or commands, such as 'rpm_1' or 'command_1 (rad/s)'")
    for column in commanded or measured:
        if np.isnan(source.numbers([column])).all():
            raise source.error(f"the column {column} has no values.")
    commands = None
    if ends and config:
        commands = _throttled(config, _signals(source, commanded, *ends, len(config.motor_numbers)))
    elif commanded:
        commands = np.column_stack([speeds_rad_s(source, each, options) for each in commanded])
    speeds = [Series.of(times_s, speeds_rad_s(source, each, options)) for each in measured]
    for name, columns in (("speeds", measured), ("commands", commanded)):
        if columns:
            listed = ", ".join(map(str, columns))
            source.notes.append(f"In the order of the rotors, the {name} are {listed}.")
    motion = {name: Series.of(times_s, values) for name, values in _motion(source).items()}
    return Recording(
        speeds=speeds,
        commands=None if commands is None else Series.of(times_s, commands),
        is_throttle=bool(ends),
        pose=motion.get("pose"),
        gyro=motion.get("gyro"),
        accelerometer=motion.get("accelerometer"),
        notes=source.notes,
    )


def _signals(source: Table, columns: list[Column], low: float, high: float, count: int) -> Array:
    if len(columns) != count:
        raise source.error(
            f"it has the throttles of {len(columns)} rotors, and the configuration has {count}."
        )
    signals = (source.numbers(columns) - low) / (high - low)
    if (is_over := (signals > 1 + _THROTTLE_MARGIN).any(axis=1)).mean() > 0.01:
        raise source.error(
            f"line {source.first_line(is_over)} has a throttle above --throttle-range, {low:g} "
            f"to {high:g}, as do {is_over.sum() - 1} more."
        )
    return signals


def _motion(source: Table) -> dict[str, Array]:
    motion = {}
    place = position_columns(source)
    if place and (quaternions := attitudes(source)) is not None:
        motion["pose"] = np.hstack([source.in_si(place, "length", "m"), quaternions])
    if gyro := source.find_axes(_GYRO):
        motion["gyro"] = source.in_si(gyro, "angular rate", "rad/s")
    if accelerometer := source.find_axes(_ACCELEROMETER):
        # An assumed unit is checked against the pose before the readings are used.
        assumed = "m/s²" if "pose" in motion else ""
        motion["accelerometer"] = source.in_si(accelerometer, "acceleration", assumed)
    if "pose" not in motion and len(motion) < 2:
        raise source.lacks("pose (x, y, z, qw, qx, qy, qz) or IMU (acc_x … gyro_z)")
    return motion
