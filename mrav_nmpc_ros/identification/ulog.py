"""What identification needs from a PX4 ULog, turned from FRD to FLU."""

import math
import struct
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.identification.signals import Series

ULOG_MAGIC = b"ULog\x01\x125"

_FLU_OF_FRD = np.array([1.0, -1.0, -1.0])
_FIRST_MOTOR_FUNCTION = 101
_MOTOR_SLOTS = 12


def read_ulog(path: Path) -> tuple[list[Series], Series, Series | None]:
    """Each rotor's speed, the IMU, and the land detector."""
    try:
        log = ULog(str(path), ["esc_status", "sensor_combined", "vehicle_land_detected"])
        topics = {data.name: data.data for data in log.data_list if data.multi_id == 0}
        for name in {"esc_status", "sensor_combined"} - topics.keys():
            raise InputError(f"{path} has no {name}. Identification takes ESC speeds and the IMU.")
        sensors, detector = topics["sensor_combined"], topics.get("vehicle_land_detected")
        fields = [
            f"{name}[{axis}]" for name in ("accelerometer_m_s2", "gyro_rad") for axis in range(3)
        ]
        readings = np.column_stack([sensors[name] for name in fields]) * np.tile(_FLU_OF_FRD, 2)
        imu = Series.of(sensors["timestamp"] * 1e-6, readings)
        landed = detector and Series.of(detector["timestamp"] * 1e-6, detector["landed"] * 1.0)
        speeds = _speeds(topics["esc_status"])
    except InputError:
        raise
    except (
        KeyError,
        IndexError,
        TypeError,
        ValueError,
        NotImplementedError,
        struct.error,
    ) as error:
        raise InputError(
            f"{path} is a damaged ULog, or of a layout that is unknown: {error}."
        ) from None
    if not speeds:
        raise InputError(f"{path} has esc_status, but no ESC reports a speed.")
    return speeds, imu, landed


def _speeds(status: dict[str, Any]) -> list[Series]:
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
            by_motor[motor] = Series.of(
                np.where(stamps_us > 0, stamps_us * 1e-6, np.nan), speeds_rad_s
            )
    return [by_motor[motor] for motor in sorted(by_motor)]
