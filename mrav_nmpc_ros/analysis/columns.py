"""A flight as users get it: its outcome, and its time series by name."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from mrav_nmpc_ros.analysis.ending import Outcome
from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.rotations import to_euler
from mrav_nmpc_ros.parameters.config import Config

Columns = dict[str, npt.NDArray[Any]]
_ANGLES = ("roll", "pitch", "yaw")


@dataclass(frozen=True, eq=False)
class Flight:
    """What `simulate` and `read_log` give."""

    outcome: Outcome
    #: Why it ended so, in words.
    reason: str
    #: Downwards, as it met the ground. NaN if it never did.
    impact_speed_m_s: float
    #: Equally long arrays, as `pandas.DataFrame` takes them. What is not known is NaN.
    columns: Columns = field(repr=False)
    #: Time, mode and reason, at each change.
    events: list[tuple[float, str, str]] = field(repr=False)
    config: Config = field(repr=False)


def flight_of(record: Record) -> Flight:
    end = record.ending
    columns = columns_of(record)
    return Flight(
        end.outcome, end.reason, end.impact_speed_m_s, columns, record.events, record.config
    )


def columns_of(record: Record) -> Columns:
    platform, statuses = record.config.platform, record.statuses
    rotors, servos = ([each.name for each in part] for part in (platform.rotors, platform.servos))
    columns: Columns = {"time_s": record.times_s, "mode": record.modes}

    def add(name: str, parts: Sequence[str], values: Array) -> None:
        columns.update(zip(map(name.format, parts), values.T, strict=False))

    add("{}_m", "xyz", record.position_m)
    add("q{}", "wxyz", record.quaternion)
    add("{}_rad", _ANGLES, to_euler(record.quaternion))
    add("desired_{}_m", "xyz", record.desired_position_m)
    add("desired_{}_rad", _ANGLES, to_euler(record.desired_quaternion))
    columns["error_m"] = np.linalg.norm(record.position_error_m, axis=1)
    add("speed_{}_rad_s", rotors, record.speeds_rad_s)
    add("command_{}_rad_s", rotors, record.commanded_rad_s)
    add("tilt_{}_rad", servos, record.tilt_angles_rad)
    if statuses is None:
        return columns

    is_alike = len(statuses.times_s) == len(record)  # a log's clock may have jumped back
    at = np.arange(len(record)) if is_alike else statuses.row_at(record.times_s)
    add("estimated_{}_m", "xyz", statuses.position_m[at])
    add("estimated_{}_rad", _ANGLES, to_euler(statuses.quaternion[at]))
    add("estimated_v{}_m_s", "xyz", statuses.velocity_m_s[at])
    add("estimated_{}_rate_rad_s", _ANGLES, statuses.body_rate_rad_s[at])
    add("disturbance_force_{}_n", "xyz", statuses.disturbance_force_n[at])
    add("disturbance_torque_{}_nm", "xyz", statuses.disturbance_torque_nm[at])
    add("external_force_{}_n", "xyz", statuses.external_force_n[at])
    add("external_torque_{}_nm", "xyz", statuses.external_torque_nm[at])
    add("true_external_force_{}_n", "xyz", statuses.true_wrench[at, :3])
    add("true_external_torque_{}_nm", "xyz", statuses.true_wrench[at, 3:])
    columns["contact"] = np.array(statuses.contact)[at]
    columns["motor_lag_scale"] = statuses.motor_lag_scale[at]
    entries = {
        "pose": [f"{axis}_m" for axis in "xyz"] + [f"{angle}_rad" for angle in _ANGLES],
        "gyro": [f"{axis}_rad_s" for axis in "xyz"],
        "accelerometer": [f"{axis}_m_s2" for axis in "xyz"],
        "rotor_state": [f"{name}_rad_s" for name in rotors] + [f"{name}_rad" for name in servos],
    }
    for sensor, parts in entries.items():
        unknown = np.full((len(statuses.times_s), len(parts)), np.nan)
        add(f"{sensor}_innovation_{{}}", parts, statuses.innovations.get(sensor, unknown)[at])
        columns[f"{sensor}_test_ratio"] = statuses.test_ratios.get(sensor, unknown[:, 0])[at]
    columns["failed_rotors"] = np.array([" ".join(row) for row in statuses.failed_rotors])[at]
    columns["warnings"] = np.array(["; ".join(row) for row in statuses.warnings], object)[at]
    return columns


def write_csv(path: Path, columns: Columns) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows(zip(*(column.tolist() for column in columns.values()), strict=True))
