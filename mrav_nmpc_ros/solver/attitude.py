"""The two ways to hold the attitude in the state: a quaternion, or the paper's Euler angles."""

import math
from typing import Protocol

import casadi as ca

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model import quaternions, rotations


class Attitude(Protocol):
    size: int

    def rotation(self, attitude: ca.SX) -> ca.SX:
        """Body to world."""

    def derivative(self, attitude: ca.SX, body_rate: ca.SX) -> ca.SX: ...

    def error(self, attitude: ca.SX, reference_quaternion: ca.SX) -> ca.SX:
        """Three residuals, which are in rad while they are small."""

    def from_quaternion(self, quaternion: Array, near: Array) -> Array:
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

    def from_quaternion(self, quaternion: Array, near: Array) -> Array:
        return quaternion if quaternion.dot(near) >= 0 else -quaternion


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
        r = quaternions.rotation(reference_quaternion)
        reference = ca.vertcat(
            ca.atan2(r[2, 1], r[2, 2]), -ca.asin(r[2, 0]), ca.atan2(r[1, 0], r[0, 0])
        )
        return ca.atan2(ca.sin(attitude - reference), ca.cos(attitude - reference))

    def from_quaternion(self, quaternion: Array, near: Array) -> Array:
        return near + (rotations.to_euler(quaternion) - near + math.pi) % math.tau - math.pi


ATTITUDES: dict[str, Attitude] = {"quaternion": Quaternion(), "euler": Euler()}
