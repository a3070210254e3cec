"""A reference that follows velocity commands, as from a joystick."""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.model.rotations import heading
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import limits, rows
from mrav_nmpc_ros.reference.trajectory import Trajectory

#: A command that is older than this counts as zero.
TIMEOUT_S = 0.5

_ACCELERATION_M_S2 = 4.0
_RAMP_S = 0.3  # over which the acceleration changes
_FASTEST_M_S, _FASTEST_RAD_S = 30.0, 3.0
_WALL_S = 1.0  # it never flies so fast that it would reach the floor or a wall within this
_LEAD_M = 0.3  # if the vehicle is held back, the reference waits for it
_RESTART_S = 0.2
_FACTORIALS = np.array([6.0, 2.0, 1.0])[:, None, None]
_POWERS = np.array([3, 2, 1])[:, None, None]


class VelocityReference(Trajectory):
    """It has no end. In each cycle it plans anew how to reach the commanded velocity: the
    acceleration ramps to a steady value, stays there, and ramps to zero.

    Its arrays have four axes: x, y, z and the heading.
    """

    def __init__(self, config: Config) -> None:
        at_rest = rows.at_rest(np.zeros(3))
        super().__init__(np.zeros(1), np.zeros((0, 4, rows.WIDTH)), at_rest, stamped=True)
        self.is_goal, self.end_time, self.rest_time = False, math.inf, math.inf
        self._command, self._stamp_s = np.zeros(4), -math.inf
        #: The position, velocity and acceleration at `_start_s`; and when the jerk then steps.
        self._start, self._start_s = np.zeros((3, 4)), -math.inf
        self._steps_s, self._jerk_steps = np.zeros(4), np.zeros((4, 4))
        self.configure(config)

    @property
    def top_m(self) -> float:
        return math.inf  # it keeps off the floor by itself

    def configure(self, config: Config) -> None:
        wanted_m_s2 = config["reference.acceleration"] or _ACCELERATION_M_S2
        self._acceleration_m_s2 = min(wanted_m_s2, limits.steady_acceleration_m_s2(config))
        self._speed_m_s = config["limits.speed"] or _FASTEST_M_S
        self._low_m, self._high_m = limits.box_m(config)
        self._config = config

    def command(self, stamp_s: float, velocity_m_s: ArrayLike, yaw_rate_rad_s: float) -> bool:
        """One that is not finite is dropped, and gives False."""
        try:
            values = np.array([stamp_s, *np.reshape(velocity_m_s, 3), yaw_rate_rad_s], dtype=float)
        except (TypeError, ValueError, OverflowError):
            raise InputError("Give a stamp, a velocity of three numbers, and a yaw rate.") from None
        if is_finite := bool(np.isfinite(values).all()):
            self._stamp_s, self._command = values[0], values[1:]
        return is_finite

    def advance(self, now_s: float, vehicle: Array, ground_m: float) -> None:
        """`vehicle` starts with its position, velocity and quaternion. `now_s` is on the clock of
        the stamps."""
        if abs(now_s - self._start_s) < _RESTART_S:
            start = self._motion(np.array([now_s]))[:, 0]
            lead_m = start[0, :3] - vehicle[:3]
            if (ahead_m := math.hypot(*lead_m)) > _LEAD_M:
                start[0, :3] -= lead_m * (1 - _LEAD_M / ahead_m)
                start[1, :3] += (vehicle[3:6] - start[1, :3]) * abs(now_s - self._start_s) / _RAMP_S
        else:
            start = np.zeros((3, 4))
            start[:2, :3], start[0, 3] = vehicle[:6].reshape(2, 3), heading(vehicle[6:10])
        change = self._target(now_s, start[0, :3], ground_m) - start[1] - start[2] * _RAMP_S / 2
        span_s = max(math.hypot(*change[:3]) / self._acceleration_m_s2, _RAMP_S)
        rising, falling = (change / span_s - start[2]) / _RAMP_S, change / span_s / _RAMP_S
        self._start, self._start_s = start, now_s
        self._steps_s[1:] = _RAMP_S, span_s, span_s + _RAMP_S
        self._jerk_steps[:] = rising, -rising, -falling, falling

    def move(self, shift_m: Array, turn_rad: float) -> None:
        """With the poses' frame."""
        self._start[0] += *shift_m, turn_rad

    def sample_rows(self, times: Array) -> Array:
        motion, sampled = self._motion(times), np.zeros((len(times), rows.WIDTH))
        sampled[:, rows.TRANSLATION] = motion[:, :, :3].swapaxes(0, 1).reshape(-1, 9)
        quaternions, yaws = sampled[:, rows.QUATERNION], motion[:, :, 3]
        quaternions[:, 0], quaternions[:, 3] = np.cos(yaws[0] / 2), np.sin(yaws[0] / 2)
        sampled[:, rows.BODY_RATE][:, 2], sampled[:, rows.ANGULAR_ACCELERATION][:, 2] = yaws[1:]
        return sampled

    def _target(self, now_s: float, position_m: Array, ground_m: float) -> Array:
        if abs(now_s - self._stamp_s) > TIMEOUT_S:
            return np.zeros(4)
        scale = self._speed_m_s / max(math.hypot(*self._command[:3]), self._speed_m_s)
        rooms_m = np.array([position_m - self._low_m, self._high_m - position_m])
        lowest_m = limits.floor_m(self._config, ground_m) + limits.clearance_m(self._config)
        rooms_m[0, 2] = min(rooms_m[0, 2], position_m[2] - lowest_m)
        rooms_m = np.maximum(rooms_m, 0)
        down, up = np.minimum(rooms_m / _WALL_S, np.sqrt(self._acceleration_m_s2 / 2 * rooms_m))
        yaw_rate_rad_s = min(max(self._command[3], -_FASTEST_RAD_S), _FASTEST_RAD_S)
        return np.append((scale * self._command[:3]).clip(-down, up), yaw_rate_rad_s)

    def _motion(self, times_s: Array) -> Array:
        """Position, velocity and acceleration, each with a row for each time."""
        since_s = (times_s - self._start_s).clip(0, 1e3)[:, None]
        motion = np.maximum(since_s - self._steps_s, 0) ** _POWERS / _FACTORIALS @ self._jerk_steps
        motion += self._start[:, None]
        motion[:2] += since_s * self._start[1:, None]
        motion[0] += since_s**2 / 2 * self._start[2]
        return motion
