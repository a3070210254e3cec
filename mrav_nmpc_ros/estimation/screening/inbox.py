"""Takes samples as they come, checks their numbers, and holds them until the next cycle."""

import math
from collections import deque
from numbers import Integral
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from transforms3d.euler import euler2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.estimate import Drop
from mrav_nmpc_ros.estimation.screening.stream import Stream
from mrav_nmpc_ros.parameters.config import Config

_MAX_POSITION_M = 1e7
_MAX_SPEED_M_S = 1e3
_MAX_RATE_RAD_S = 200.0
_MAX_FORCE_M_S2 = 1e3
_MAX_ANGLE_RAD = 7.0
_MAX_STAMP_S = 1e12
_MAX_AGE_S, _MAX_IMU_AGE_S = 0.35, 0.08
_MAX_QUEUE = 4096
_STAMP = itemgetter(0)


class PoseSample(NamedTuple):
    #: A position and a quaternion.
    pose: list[float]
    velocity_m_s: list[float] | None = None
    #: What its source says of its error, as the mean over the axes; or zero.
    variance_m2: float = 0.0
    variance_rad2: float = 0.0
    reset_counter: int | None = None
    is_estimate: bool = False


class Inbox:
    """Stamps are on the user's clock."""

    def __init__(self, config: Config) -> None:
        platform, turn_deg = config.platform, config["estimator.imu_attitude_deg"]
        self._imu_to_body = euler2mat(*map(math.radians, turn_deg)) if any(turn_deg) else None
        self._speed_scale: float = config["estimator.rotor_speed_scale"]
        self.pose, self.rotors = Stream("pose", _MAX_AGE_S), Stream("rotor_state", _MAX_AGE_S)
        self.gyro, self.accelerometer = (
            Stream("gyro", _MAX_IMU_AGE_S),
            Stream("accelerometer", _MAX_IMU_AGE_S),
        )
        self._queue = deque[tuple[float, Stream, Any]](maxlen=_MAX_QUEUE)
        self._rotors, self._servos = len(platform.rotors), len(platform.servos)
        self._is_signed = platform.actuators.is_reversible.tolist()
        self._max_reading = 3 * float(platform.actuators.max_speed_rad_s.max()) / self._speed_scale

    def add_pose(
        self,
        stamp: float,
        position: Any,
        quaternion: Any,
        velocity: Any,
        position_variance: Any = None,
        attitude_variance: Any = None,
        reset_counter: Any = None,
        is_estimate: bool = False,
    ) -> None:
        source = self.pose
        point = source.numbers(position, 3, _MAX_POSITION_M)
        turn = point and source.numbers(quaternion, 4, 10.0)
        if not point or not turn:
            return
        (w, x, y, z), norm = turn, math.hypot(*turn)
        if abs(norm - 1) >= 0.1:
            source.drop(Drop.NOT_UNIT)
        elif velocity is None or (velocity := source.numbers(velocity, 3, _MAX_SPEED_M_S)):
            pose = [*point, w / norm, x / norm, y / norm, z / norm]
            counts = reset_counter is not None and isinstance(reset_counter, Integral)
            counter = int(reset_counter) if counts else None
            in_m2 = 0.0 if position_variance is None else _mean_variance(position_variance)
            in_rad2 = 0.0 if attitude_variance is None else _mean_variance(attitude_variance)
            self._add(
                stamp, source, PoseSample(pose, velocity, in_m2, in_rad2, counter, is_estimate)
            )

    def add_gyro(self, stamp: float, angular_velocity: Any) -> None:
        if rate := self.gyro.numbers(angular_velocity, 3, _MAX_RATE_RAD_S):
            self._add(
                stamp,
                self.gyro,
                rate if self._imu_to_body is None else (self._imu_to_body @ rate).tolist(),
            )

    def add_accelerometer(self, stamp: float, specific_force: Any) -> None:
        force = self.accelerometer.numbers(specific_force, 3, _MAX_FORCE_M_S2)
        if force and any(force):  # all zero is how drivers say that they have none
            self._add(
                stamp,
                self.accelerometer,
                force if self._imu_to_body is None else (self._imu_to_body @ force).tolist(),
            )

    def add_actuators(self, stamp: float, speeds: Any, angles: Any) -> None:
        readings = self.rotors.numbers(speeds, self._rotors, self._max_reading, gaps=True)
        tilts: list[float] | None = [math.nan] * self._servos
        if angles is not None:
            tilts = self.rotors.numbers(angles, self._servos, _MAX_ANGLE_RAD, gaps=True)
        if readings and tilts is not None:
            if self._speed_scale != 1 or not min(readings) >= 0:
                pairs, scale = zip(readings, self._is_signed, strict=True), self._speed_scale
                readings = [
                    scale * (speed if is_signed else abs(speed)) for speed, is_signed in pairs
                ]
            self._add(stamp, self.rotors, readings + tilts)

    def checked_command(self, stamp: float, speeds: Any, angles: Any, own: Array) -> Array | None:
        """Speeds and then servo angles, which are `own` if none are given; or None if unusable."""
        source = Stream("command", 0.0)
        angles = own[self._rotors :] if angles is None else angles
        parts = (
            source.numbers((stamp,), 1, _MAX_STAMP_S),
            source.numbers(speeds, self._rotors, self._max_reading * self._speed_scale),
            source.numbers(angles, self._servos, _MAX_ANGLE_RAD),
        )
        return None if source.dropped else np.concatenate(parts[1:])  # type: ignore[arg-type]

    def take(self) -> list[tuple[float, Stream, Any]]:
        """All that waits, in the order of the stamps."""
        samples = sorted(self._queue, key=_STAMP)
        self._queue.clear()
        return samples

    def gyro_stamps(self) -> list[float]:
        return [stamp for stamp, source, _ in self._queue if source is self.gyro]

    def oldest_stamp(self) -> float:
        return self._queue[0][0] if self._queue else math.inf

    def _add(self, stamp: float, source: Stream, values: Any) -> None:
        if type(stamp) is not float or not abs(stamp) < _MAX_STAMP_S:
            if not (checked := source.numbers((stamp,), 1, _MAX_STAMP_S)):
                return
            (stamp,) = checked
        self._queue.append((stamp, source, values))


def _mean_variance(variances: Any) -> float:
    """One that is unusable counts as not given, since the pose may be good."""
    values = Stream("", 0.0).numbers(variances, 3, _MAX_POSITION_M)
    return sum(values) / 3 if values and min(values) > 0 else 0.0
