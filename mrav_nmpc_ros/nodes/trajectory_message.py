"""Reads a serialised MultiDOFJointTrajectory straight into arrays.

rclpy would build a dozen Python objects for each point: half a second, with no commands going
out, for a trajectory of 9000 points.
"""

import struct
from dataclasses import dataclass

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import InputError

_PLAIN_LITTLE_ENDIAN_CDR = b"\x00\x01"
_TRANSFORM, _TWIST = 7, 6  # doubles


@dataclass(frozen=True, eq=False)
class Points:
    """Of the first joint. A twist is linear, then angular; None unless every point has one."""

    stamp_s: float
    from_start_s: Array
    positions_m: Array
    quaternions: Array
    velocities: Array | None
    accelerations: Array | None


def read_points(data: bytes, max_points: int) -> Points:
    if data[:2] != _PLAIN_LITTLE_ENDIAN_CDR:
        raise InputError("it is not in the little-endian CDR that ROS 2 uses")
    # Everything is aligned to its own size, counted from the end of this header.
    body = data[4:] + bytes(-len(data[4:]) % 8)
    try:
        return _read(body, max_points)
    except (IndexError, struct.error):
        raise InputError("it is cut short") from None


def _read(body: bytes, max_points: int) -> Points:
    words = memoryview(body).cast("I")
    at = 3 + (words[2] + 3) // 4  # past the stamp and the frame
    names, at = words[at], at + 1
    for _ in range(names):
        at += 1 + (words[at] + 3) // 4
    count, at = words[at], at + 1
    if not 0 < count <= max_points:
        raise InputError(f"it has {count} points; send 1 to {max_points}, or stream it")

    starts = []  # for each point: of its three lists, or 0 for an empty one, and of its time
    for _ in range(count):
        for doubles in (_TRANSFORM, _TWIST, _TWIST):
            length, at = words[at], at + 1
            if length:
                at += at & 1
                starts.append(at)
                at += 2 * doubles * length
            else:
                starts.append(0)
        starts.append(at)
        at += 2
    transforms, velocities, accelerations, times = np.reshape(starts, (count, 4)).T
    if not transforms.all():
        raise InputError("each point needs a transform")

    def gather(where: np.ndarray, width: int) -> Array:
        return np.frombuffer(body, "<f8")[where[:, None] // 2 + np.arange(width)]

    integers, poses = np.frombuffer(body, "<i4"), gather(transforms, _TRANSFORM)
    return Points(
        stamp_s=float(integers[0] + integers[1] * 1e-9),
        from_start_s=integers[times] + integers[times + 1] * 1e-9,
        positions_m=poses[:, :3],
        quaternions=poses[:, [6, 3, 4, 5]],
        velocities=gather(velocities, _TWIST) if velocities.all() else None,
        accelerations=gather(accelerations, _TWIST) if accelerations.all() else None,
    )
