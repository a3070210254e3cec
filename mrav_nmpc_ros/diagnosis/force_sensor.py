"""A force sensor at the tool. The filter's wrench follows quick changes, and the sensor takes out
what is slow in its error: the wind, and the errors of the model."""

import math
from typing import Any

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.findings import Touch
from mrav_nmpc_ros.estimation.screening.stream import Stream
from mrav_nmpc_ros.model.platform import Platform

_CROSSOVER_S = 0.3  # three times the lag of the filter's wrench
_FRESH_S = 0.1
_RANGE = 10.0  # in weights


class ForceSensor:
    def __init__(self, platform: Platform) -> None:
        self._stream, self._range_n = Stream("wrench", _FRESH_S), _RANGE * platform.weight_n
        self._tool_m = platform.tip_m
        self._reading, self._error = np.zeros((2, 6))
        self._stamp_s = self._then_s = -math.inf

    def add(self, stamp: Any, force: Any, torque: Any, clock_offset_s: float) -> None:
        numbers, most = self._stream.numbers, self._range_n
        stamps, force_n = numbers((stamp,), 1, math.inf), numbers(force, 3, most)
        if stamps and force_n and (torque_nm := numbers(torque, 3, most)):
            self._stamp_s, self._reading[:] = stamps[0] - clock_offset_s, force_n + torque_nm

    def corrected(self, now_s: float, touch: Touch, quaternion: Array) -> Touch:
        """By no more than the limits on a push, so that a broken sensor can do no more harm."""
        step_s, self._then_s = now_s - self._then_s, now_s
        if step_s > _FRESH_S:
            self._error[:], step_s = 0.0, 0.0
        error: Array | float = 0.0
        if abs(now_s - self._stamp_s) < _FRESH_S:
            force_n, torque_nm = self._reading[:3], self._reading[3:]
            torque_nm = torque_nm + np.cross(self._tool_m, force_n)
            error = touch.external - np.append(quat2mat(quaternion) @ force_n, torque_nm)
            error = np.clip(error, -touch.limits, touch.limits)
        self._error += step_s / _CROSSOVER_S * (error - self._error)
        return touch._replace(external=touch.external - self._error)
