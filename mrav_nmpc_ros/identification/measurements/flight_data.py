"""A flight's motion and rotor speeds, from a flight log or a bag, a table or a PX4 ULog."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mrav_nmpc_ros.analysis.log_file import is_log, read_log
from mrav_nmpc_ros.analysis.log_poses import POSE_ROLES, measured_poses
from mrav_nmpc_ros.analysis.log_topics import rotor_table
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.files.poses import attitudes, position_columns
from mrav_nmpc_ros.files.table import MAX_MEASURED_ROWS, Table, read_table
from mrav_nmpc_ros.files.text import starts_with
from mrav_nmpc_ros.identification.measurements.rotor_columns import (
    measured_columns,
    throttle_candidates,
)
from mrav_nmpc_ros.identification.measurements.signals import Series
from mrav_nmpc_ros.identification.measurements.speed_columns import (
    SpeedOptions,
    speeds_rad_s,
)
from mrav_nmpc_ros.identification.measurements.ulog import ULOG_MAGIC, read_ulog
from mrav_nmpc_ros.parameters.config import Config

SLOWEST_HZ = 20.0
ACCELEROMETER = ("(imu)?(acc|accel|accelerometer)@|.*linearacceleration@",)
GYRO = ("(imu)?(gyro|gyr)@|.*angularvelocity@|angvel@",)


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
    #: Whether the body was simulated, as far as the log tells.
    simulated: bool = False


def read_flight(
    path: Path, config: Config | None, options: SpeedOptions
) -> tuple[FlightData, Config]:
    """A log that cannot serve is refused before a missing configuration is."""
    options = options.of_vehicle(config)
    if is_log(path):
        data, config = _from_log(path, config)
    elif starts_with(path, ULOG_MAGIC):
        options.refuse_signs(path, "PX4's ESC speeds")
        ulog = read_ulog(path)
        data = FlightData(list(ulog.speeds.values()), imu=ulog.imu, landed=ulog.landed)
    else:
        data = _from_table(read_table(path, MAX_MEASURED_ROWS), config, options)
    require_rate(path, "rotor speeds", min(data.speeds, key=lambda series: series.rate_hz))
    require_rate(path, "motion", data.pose or data.imu)
    if config is None:
        raise InputError(f"{path} does not say the mass, inertia or geometry. Give --config.")
    if len(data.speeds) != len(config.platform.rotors):
        raise InputError(
            f"{path} has the speeds of {len(data.speeds)} rotors, and the configuration has "
            f"{len(config.platform.rotors)}."
        )
    return data, config


def require_rate(path: Path, name: str, series: Series | None) -> None:
    rate_hz = series.rate_hz if series else 0.0
    if rate_hz < SLOWEST_HZ:
        raise InputError(
            f"{path} is readable, but logs its {name} at {rate_hz:.1f} Hz: too slow to identify "
            f"from. That takes {SLOWEST_HZ:g} Hz, and 50 Hz or more is better."
        )


def _from_log(path: Path, config: Config | None) -> tuple[FlightData, Config]:
    log = read_log(path, (*POSE_ROLES, "rotor_state", "ground_truth"))
    simulated = log.topics.pop("ground_truth", None) is not None
    if (config := config or log.config) is None:
        raise InputError(f"{path} has no configuration inside. Give --config.")
    poses, notes = measured_poses(log, config)
    if "rotor_state" not in log.topics or not len(poses):
        lack = f"{path} needs measured speeds on rotor_state, and a pose. Commands will not do."
        raise InputError(" ".join([lack, *notes]))
    if log.is_cut_off:
        notes.append("The log was cut off. This is from all that it holds.")
    speeds, angles = rotor_table(log.topics["rotor_state"])
    if speeds.shape[1] < 2:
        raise InputError(f"{path} has no speeds in its rotor_state messages.")
    signed = SpeedOptions().of_vehicle(config).signed
    data = FlightData(
        [Series.of(speeds[:, 0], signed(column)) for column in speeds.T[1:]],
        pose=Series.of(poses[:, 0], poses[:, 1:]),
        servo_angles=Series.of(angles[:, 0], angles[:, 1:]) if angles.shape[1] > 1 else None,
        notes=notes,
        simulated=simulated,
    )
    return data, config


def _from_table(table: Table, config: Config | None, options: SpeedOptions) -> FlightData:
    if (time := table.find_time()) is None:
        raise table.lacks("column of time")
    if not (columns := measured_columns(table, config)):
        if signals := throttle_candidates(table):
            raise table.error(
                f"it has no measured rotor speeds. Columns such as {signals[0]} have no unit of "
                "speed: they are commands, such as PWM, and say nothing sure of the thrust."
            )
        raise table.lacks("measured rotor speeds, such as 'rpm_1' or 'speed_1 (rad/s)'")
    times_s = table.times_s(time)
    speeds = [Series.of(times_s, speeds_rad_s(table, column, options)) for column in columns]
    table.notes.append(
        f"In the order of the rotors, the speeds are {', '.join(map(str, columns))}."
    )
    place = position_columns(table)
    if place and (quaternions := attitudes(table)) is not None:
        pose = Series.of(times_s, np.hstack([table.in_si(place, "length", "m"), quaternions]))
        return FlightData(speeds, pose=pose, notes=table.notes)
    accelerometer, gyro = table.find_axes(ACCELEROMETER), table.find_axes(GYRO)
    if not (accelerometer and gyro):
        raise table.lacks("pose (x, y, z, qw, qx, qy, qz) or IMU (acc_x … gyro_z)")
    specific_forces_m_s2 = table.in_si(accelerometer, "acceleration")
    rates_rad_s = table.in_si(gyro, "angular rate", "rad/s")
    imu = Series.of(times_s, np.hstack([specific_forces_m_s2, rates_rad_s]))
    return FlightData(speeds, imu=imu, notes=table.notes)
