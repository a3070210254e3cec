"""Pairs the accelerometer of PX4's `sensor_combined` with gyro samples, as an Imu has one stamp."""

from collections.abc import Sequence
from typing import Any

from mrav_nmpc_ros.px4 import frames

_FURTHEST_US = 10_000  # two of PX4's default integration periods
_INVALID = 0x7FFFFFFF  # SensorCombined.RELATIVE_TIMESTAMP_INVALID


class Accelerometer:
    """Stamps are PX4's own."""

    def __init__(self) -> None:
        self._stamp_us = 0
        self._force_flu_m_s2: Sequence[float] | None = None

    def on_sensor_combined(self, message: Any) -> None:
        relative_us = message.accelerometer_timestamp_relative
        if relative_us == _INVALID or message.accelerometer_clipping:
            self._force_flu_m_s2 = None
        elif (stamp_us := message.timestamp + relative_us) != self._stamp_us:
            self._stamp_us = stamp_us
            self._force_flu_m_s2 = frames.swap_body(message.accelerometer_m_s2)

    def take_flu_m_s2(self, gyro_stamp_us: int) -> Sequence[float] | None:
        """The newest sample, if it is near that time. Only once: a repeat would pass for news."""
        force_m_s2, self._force_flu_m_s2 = self._force_flu_m_s2, None
        return force_m_s2 if abs(gyro_stamp_us - self._stamp_us) <= _FURTHEST_US else None
