"""A flight's motion and rotor speeds, from our MCAP, a table or a PX4 ULog."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mrav_nmpc_ros.analysis.log_file import MAGIC, read_log
from mrav_nmpc_ros.analysis.log_record import POSE_ROLES, measured_poses, rotor_table
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.files.columns import Column
from mrav_nmpc_ros.files.poses import attitudes, position_columns
from mrav_nmpc_ros.files.table import Table, read_table
from mrav_nmpc_ros.files.text import starts_with
from mrav_nmpc_ros.identification.signals import Series
from mrav_nmpc_ros.identification.speed_columns import (
    COMMANDED,
    SpeedOptions,
    speed_candidates,
    speeds_rad_s,
)
from mrav_nmpc_ros.identification.ulog import ULOG_MAGIC, read_ulog
from mrav_nmpc_ros.parameters.config import Config

SLOWEST_HZ = 20.0

_ACCELEROMETER = ("(imu)?(acc|accel|accelerometer)@|.*linearacceleration@",)
_GYRO = ("(imu)?(gyro|gyr)@|.*angularvelocity@",)


@dataclass(frozen=True, eq=False)
class FlightData:
    """It has a pose, or else an IMU. World ENU, body FLU."""

    #: In rad/s, a series for each rotor, since they may report in turn.
    speeds: list[Series]
    #: Position and quaternion.
    pose: Series | None = None
    #: Specific force and body rate.
    imu: Series | None = None
    servo_angles: Series | None = None
    #: One while the flight controller takes the vehicle to be on the ground.
    landed: Series | None = None
    notes: list[str] = field(default_factory=list)


def read_flight(
    path: Path, config: Config | None, options: SpeedOptions
) -> tuple[FlightData, Config]:
    """A log that cannot serve is refused before a missing configuration is."""
    if starts_with(path, MAGIC):
        data, config = _from_mcap(path, config)
    elif starts_with(path, ULOG_MAGIC):
        speeds, imu, landed = read_ulog(path)
        data = FlightData(speeds, imu=imu, landed=landed)
    else:
        data = _from_table(read_table(path), config, options)
    motion = data.pose or data.imu
    for name, series in (
        ("rotor speeds", min(data.speeds, key=lambda s: s.rate_hz)),
        ("motion", motion),
    ):
        if not series or series.rate_hz < SLOWEST_HZ:
            raise InputError(
                f"{path} is readable, but logs its {name} at "
                f"{series.rate_hz if series else 0:.1f} Hz: too slow to identify from. That takes "
                f"{SLOWEST_HZ:g} Hz, and 50 Hz or more is better."
            )
    if config is None:
        raise InputError(f"{path} does not say the mass, inertia or geometry. Give --config.")
    if len(data.speeds) != len(config.platform.rotors):
        raise InputError(
            f"{path} has the speeds of {len(data.speeds)} rotors, and the configuration has "
            f"{len(config.platform.rotors)}."
        )
    return data, config


def _from_mcap(path: Path, config: Config | None) -> tuple[FlightData, Config]:
    log = read_log(path, (*POSE_ROLES, "rotor_state"))
    if (config := config or log.config) is None:
        raise InputError(f"{path} has no configuration inside. Give --config.")
    if "rotor_state" not in log.topics or len(log.topics) < 2:
        raise InputError(
            f"{path} needs measured speeds on rotor_state, and a pose. Commands will not do."
        )
    speeds, angles = rotor_table(log.topics["rotor_state"])
    if speeds.shape[1] < 2:
        raise InputError(f"{path} has no speeds in its rotor_state messages.")
    poses = measured_poses(log, config)
    data = FlightData(
        [Series.of(speeds[:, 0], np.abs(column)) for column in speeds.T[1:]],
        pose=Series.of(poses[:, 0], poses[:, 1:]),
        servo_angles=Series.of(angles[:, 0], angles[:, 1:]) if angles.shape[1] > 1 else None,
        notes=["The log was cut off. This is from all that it holds."] * log.is_cut_off,
    )
    return data, config


def _from_table(table: Table, config: Config | None, options: SpeedOptions) -> FlightData:
    if (time := table.find_time()) is None:
        raise table.lacks("column of time")
    columns = _rotor_columns(table, config)
    times_s = table.times_s(time)
    speeds = [Series.of(times_s, speeds_rad_s(table, column, options)) for column in columns]
    table.notes.append(
        f"In the order of the rotors, the speeds are {', '.join(map(str, columns))}."
    )
    place = position_columns(table)
    if place and (quaternions := attitudes(table)) is not None:
        pose = Series.of(times_s, np.hstack([table.in_si(place, "length", "m"), quaternions]))
        return FlightData(speeds, pose=pose, notes=table.notes)
    accelerometer, gyro = table.find_axes(_ACCELEROMETER), table.find_axes(_GYRO)
    if not (accelerometer and gyro):
        raise table.lacks("pose (x, y, z, qw, qx, qy, qz) or IMU (acc_x … gyro_z)")
    readings = (
        table.in_si(accelerometer, "acceleration"),
        table.in_si(gyro, "angular rate", "rad/s"),
    )
    return FlightData(speeds, imu=Series.of(times_s, np.hstack(readings)), notes=table.notes)


def _rotor_columns(table: Table, config: Config | None) -> list[Column]:
    """By the rotors' names, or else by the numbers in names that are otherwise alike."""
    measured = [column for column in speed_candidates(table) if not COMMANDED.search(column.key)]
    measured += [
        c for c in table.matching(r"(w|rotor|motor|m)\d+") if c not in measured and not c.unit
    ]
    by_name = {
        re.sub("speed|rotor|motor|omega|e?rpm", "", column.key): column for column in measured
    }
    names = [re.sub(r"[\W_]", "", r.name.lower()) for r in config.platform.rotors] if config else []
    if names and not any(map(str.isdigit, names)) and set(names) <= by_name.keys():
        return [by_name[name] for name in names]
    families: dict[tuple[str, str], list[tuple[int, Column]]] = {}
    for column in measured:
        if digits := re.search(r"\d+", column.key):
            family = re.sub(r"\d+", "", column.key), column.unit
            families.setdefault(family, []).append((int(digits[0]), column))
    families = {family: members for family, members in families.items() if len(members) > 2}
    if not families:
        signals = table.matching(r".*(motor|pwm|throttle|esc)[a-z]*\d+.*|u\d+")
        if signals:
            raise table.error(
                f"it has no measured rotor speeds. Columns such as {signals[0]} have no unit of "
                "speed: they are commands, such as PWM, and say nothing sure of the thrust."
            )
        raise table.lacks("measured rotor speeds, such as 'rpm_1' or 'speed_1 (rad/s)'")
    # One with a unit is surer, and mechanical speeds need no pole pairs.
    best = max(
        families, key=lambda family: (bool(family[1]) or "rpm" in family[0], family[1] != "erpm")
    )
    return [column for _, column in sorted(families[best], key=lambda member: member[0])]
