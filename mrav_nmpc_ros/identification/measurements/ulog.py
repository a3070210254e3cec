"""What identification and replay need from a PX4 ULog, turned to ENU and FLU."""

import math
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.identification.measurements.signals import Series
from mrav_nmpc_ros.model.rotations import without_sign_flips
from mrav_nmpc_ros.px4.frames import swap_attitude, swap_world

ULOG_MAGIC = b"ULog\x01\x125"

_TOPICS = ("esc_status", "sensor_combined", "vehicle_land_detected", "actuator_motors")
_POSE_TOPICS = ("vehicle_local_position", "vehicle_attitude")
_FLU_OF_FRD = np.array([1.0, -1.0, -1.0])
_FIRST_MOTOR_FUNCTION = 101
_MOTOR_SLOTS = 12
_IMU_FIELDS = [f"{name}[{i}]" for name in ("accelerometer_m_s2", "gyro_rad") for i in range(3)]
# pyulog has no error of its own for a damaged file.
_DAMAGE = (KeyError, IndexError, TypeError, ValueError, NotImplementedError, struct.error)


@dataclass(frozen=True, eq=False)
class UlogFlight:
    #: By PX4's motor, counted from 1. It is empty if no ESC reports a speed.
    speeds: dict[int, Series]
    #: Specific force and body rate.
    imu: Series
    landed: Series | None
    #: `actuator_motors`, with a column for each of PX4's motors. A stopped one has -1.
    controls: Series | None
    #: EKF2's position and quaternion.
    pose: Series | None


def read_ulog(path: Path, needs_speeds: bool = True) -> UlogFlight:
    try:
        log = ULog(str(path), [*_TOPICS, *_POSE_TOPICS])
        topics = {data.name: data.data for data in log.data_list if data.multi_id == 0}
        for name in ("esc_status", "sensor_combined") if needs_speeds else ("sensor_combined",):
            if name not in topics:
                wanted = "ESC speeds and the IMU" if needs_speeds else "the IMU"
                raise InputError(f"{path} has no {name}. Identification takes {wanted}.")
        sensors = topics["sensor_combined"]
        readings_frd = np.column_stack([sensors[name] for name in _IMU_FIELDS])
        imu = Series.of(sensors["timestamp"] * 1e-6, readings_frd * np.tile(_FLU_OF_FRD, 2))
        landed = controls = None
        if detector := topics.get("vehicle_land_detected"):
            landed = Series.of(detector["timestamp"] * 1e-6, detector["landed"].astype(float))
        if motors := topics.get("actuator_motors"):
            values = np.column_stack([motors[f"control[{i}]"] for i in range(_MOTOR_SLOTS)])
            controls = Series.of(motors["timestamp"] * 1e-6, np.nan_to_num(values, nan=-1.0))
        speeds = _speeds(topics.get("esc_status", {}))
        pose = _pose(*(topics.get(name) for name in _POSE_TOPICS))
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path} is a damaged ULog, or of a layout that is unknown: {error}."
        ) from None
    if needs_speeds and not speeds:
        raise InputError(f"{path} has esc_status, but no ESC reports a speed.")
    return UlogFlight(speeds, imu, landed, controls, pose)


def _pose(place: dict[str, Any] | None, attitude: dict[str, Any] | None) -> Series | None:
    """At the times of the position."""
    if not (place and attitude):
        return None
    quaternions = np.column_stack([attitude[f"q[{i}]"] for i in range(4)]).astype(float)
    turns = Series.of(attitude["timestamp"] * 1e-6, quaternions)
    if not turns:
        return None
    times_s = place["timestamp"] * 1e-6
    attitudes = Series(turns.times_s, without_sign_flips(turns.values)).at(times_s)
    positions_m = zip(place["x"], place["y"], place["z"], strict=True)
    rows = [
        (*swap_world(p), *swap_attitude(q)) for p, q in zip(positions_m, attitudes, strict=True)
    ]
    return Series.of(times_s, np.array(rows))


def _speeds(status: dict[str, Any]) -> dict[int, Series]:
    """In the order of the motors, which need not be that of the outputs."""
    by_motor = {}
    for slot in range(_MOTOR_SLOTS):
        rpm = status.get(f"esc[{slot}].esc_rpm", np.zeros(1))
        if rpm.any():
            function = int(status.get(f"esc[{slot}].actuator_function", np.zeros(1)).max())
            motor = function - _FIRST_MOTOR_FUNCTION if function >= _FIRST_MOTOR_FUNCTION else slot
            # ESCs report in turn, so each has a stamp of its own, if the driver sets it.
            own_us = status.get(f"esc[{slot}].timestamp", np.zeros(1))
            stamps_us = own_us if np.ptp(own_us) else status["timestamp"]
            speeds_rad_s = np.abs(rpm.astype(float)) * math.tau / 60
            times_s = np.where(stamps_us > 0, stamps_us * 1e-6, np.nan)
            by_motor[motor] = Series.of(times_s, speeds_rad_s)
    return {motor + 1: by_motor[motor] for motor in sorted(by_motor)}
