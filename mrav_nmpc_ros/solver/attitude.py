"""The two ways to hold the attitude in the state: a quaternion, or the paper's Euler angles."""

import math
from typing import Protocol

import casadi as ca

from mrav_nmpc_ros.model import quaternions


class Attitude(Protocol):
    size: int

    def rotation(self, attitude: ca.SX) -> ca.SX:
        """Body to world."""

    def derivative(self, attitude: ca.SX, body_rate: ca.SX) -> ca.SX: ...

    def error(self, attitude: ca.SX, reference_quaternion: ca.SX) -> ca.SX:
        """Three residuals, which are in rad while they are small."""

    def from_quaternion(self, quaternion: ca.SX, near: ca.SX) -> ca.SX:
        """Of the values that mean this attitude, the one nearest to `near`."""


class Quaternion:
    size = 4

    # Yaw has no meaning upside down. This fades it out there, and keeps its Jacobian bounded.
    _FADE = 0.05

    def rotation(self, attitude: ca.SX) -> ca.SX:
        return quaternions.rotation(attitude)

    def derivative(self, attitude: ca.SX, body_rate: ca.SX) -> ca.SX:
        return quaternions.product(attitude, ca.vertcat(0, body_rate / 2))

    def error(self, attitude: ca.SX, reference_quaternion: ca.SX) -> ca.SX:
        """The error is a yaw followed by a tilt: twice the vector part of each.

        The cost is the same for q and -q, so signs and full turns need no care.
        """
        error = quaternions.product(quaternions.conjugate(reference_quaternion), attitude)
        w, x, y, z = ca.vertsplit(error)
        scale = 2 * math.sqrt(1 + self._FADE) / ca.sqrt(w * w + z * z + self._FADE)
        return scale * ca.vertcat(w * x + y * z, w * y - x * z, z)

    def from_quaternion(self, quaternion: ca.SX, near: ca.SX) -> ca.SX:
        return ca.if_else(ca.dot(quaternion, near) < 0, -quaternion, quaternion)


class Euler:
    """Roll, pitch and yaw, with R = Rz(yaw)·Ry(pitch)·Rx(roll)."""

    size = 3

    def rotation(self, attitude: ca.SX) -> ca.SX:
        (cr, cp, cy), (sr, sp, sy) = ca.vertsplit(ca.cos(attitude)), ca.vertsplit(ca.sin(attitude))
        return ca.blockcat(
            [
                [cp * cy, sr * sp * cy - cr * sy, cr * sp * cy + sr * sy],
                [cp * sy, sr * sp * sy + cr * cy, cr * sp * sy - sr * cy],
                [-sp, sr * cp, cr * cp],
            ]
        )

    def derivative(self, attitude: ca.SX, body_rate: ca.SX) -> ca.SX:
        roll, pitch = attitude[0], attitude[1]
        p, q, r = ca.vertsplit(body_rate)
        yaw_rate = (q * ca.sin(roll) + r * ca.cos(roll)) / ca.cos(pitch)
        pitch_rate = q * ca.cos(roll) - r * ca.sin(roll)
        return ca.vertcat(p + yaw_rate * ca.sin(pitch), pitch_rate, yaw_rate)

    def error(self, attitude: ca.SX, reference_quaternion: ca.SX) -> ca.SX:
        return _wrapped(attitude - _angles(reference_quaternion))

    def from_quaternion(self, quaternion: ca.SX, near: ca.SX) -> ca.SX:
        return near + _wrapped(_angles(quaternion) - near)


def _angles(quaternion: ca.SX) -> ca.SX:
    r = quaternions.rotation(quaternion)
    pitch = ca.atan2(-r[2, 0], ca.sqrt(r[2, 1] ** 2 + r[2, 2] ** 2))
    return ca.vertcat(ca.atan2(r[2, 1], r[2, 2]), pitch, ca.atan2(r[1, 0], r[0, 0]))


def _wrapped(angles: ca.SX) -> ca.SX:
    return ca.atan2(ca.sin(angles), ca.cos(angles))


ATTITUDES: dict[str, Attitude] = {"quaternion": Quaternion(), "euler": Euler()}
