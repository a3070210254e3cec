"""Quaternions (w, x, y, z), body to world, as arrays of any leading shape."""

import math
from collections.abc import Sequence

import numpy as np
from transforms3d.quaternions import qmult

from mrav_nmpc_ros.arrays import Array, ArrayLike

_CONJUGATE = np.array([1.0, -1.0, -1.0, -1.0])

#: The products of 1, i, j and k with one another.
_PRODUCTS = np.array([qmult(a, b) for a in np.eye(4) for b in np.eye(4)])


def multiply(a: Array, b: Array) -> Array:
    pairs = a[..., :, None] * b[..., None, :]
    return pairs.reshape(*pairs.shape[:-2], 16) @ _PRODUCTS


def rotate(quaternion: Array, vector_body: Array) -> Array:
    """The vector in the world frame."""
    twice = 2 * np.cross(quaternion[..., 1:], vector_body)
    return vector_body + quaternion[..., :1] * twice + np.cross(quaternion[..., 1:], twice)


def rotation_between(start: Array, end: Array) -> Array:
    """The shortest rotation vector from `start` to `end`, in the body frame, in rad."""
    turn = multiply(start * _CONJUGATE, end)
    sine = np.linalg.norm(turn[..., 1:], axis=-1, keepdims=True)
    angle = 2 * np.arctan2(sine, np.abs(turn[..., :1]))
    return turn[..., 1:] * np.copysign(angle / np.maximum(sine, 1e-300), turn[..., :1])


def without_sign_flips(quaternions: Array) -> Array:
    """The same attitudes, each with the sign that is nearer the one before, to interpolate."""
    flips = np.where((quaternions[1:] * quaternions[:-1]).sum(axis=1) < 0, -1.0, 1.0)
    return quaternions * np.append(1.0, np.cumprod(flips))[:, None]


def from_yaw(yaw_rad: ArrayLike) -> Array:
    half = np.asarray(yaw_rad) / 2
    return np.stack([np.cos(half), 0 * half, 0 * half, np.sin(half)], axis=-1)


def to_euler(quaternion: Array) -> Array:
    """Roll, pitch and yaw in rad, such that R = Rz(yaw)·Ry(pitch)·Rx(roll)."""
    w, x, y, z = np.moveaxis(quaternion, -1, 0)
    roll = np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    pitch = np.arcsin(np.clip(2 * (w * y - x * z), -1, 1))
    yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    return np.stack([roll, pitch, yaw], axis=-1)


def heading(quaternion: Array) -> float:
    """The turn about the vertical that is left once the tilt is undone, in rad."""
    return 2 * math.atan2(quaternion[3], quaternion[0])


def tilt(quaternion: Array | Sequence[float]) -> float:
    """The angle between the body's z axis and the vertical, in rad."""
    sine = math.hypot(quaternion[1], quaternion[2])
    return 2 * math.asin(sine) if sine < 1 else math.pi
