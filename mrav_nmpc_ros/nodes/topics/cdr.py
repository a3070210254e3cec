"""Reads the controller's inputs, and writes its command, in their serialised form.

The libraries build a Python object for every part of a message, with no commands going out
meanwhile. docs/performance.md has the times.
"""

import contextlib
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.flight.outputs import Command
from mrav_nmpc_ros.nodes.topics.messages import split_stamp

_PLAIN_LITTLE_ENDIAN_CDR = b"\x00\x01"
_TRANSFORM, _TWIST = 7, 6  # doubles

#: A position, and a quaternion (w, x, y, z).
Pose = tuple[tuple[float, ...], tuple[float, ...]]


@dataclass(frozen=True, eq=False)
class Points:
    """Of the first joint. A twist is linear, then angular; None unless every point has one."""

    stamp_s: float
    frame: str
    joint: str
    has_further_joints: bool
    #: Whether some points have a twist that others lack.
    has_stray_twists: bool
    from_start_s: Array
    positions_m: Array
    quaternions: Array
    velocities: Array | None
    accelerations: Array | None


def read_imu(data: bytes) -> tuple[float, tuple[float, ...], tuple[float, ...] | None]:
    """The stamp, the angular velocity, and the linear acceleration unless it is zero or absent."""
    stamp_s, values = _after_header(data, skip=4 + 9, count=3 + 9 + 3 + 1)
    force_m_s2 = values[12:15]
    is_there = values[15] != -1.0 and any(force_m_s2)
    return stamp_s, values[:3], force_m_s2 if is_there else None


def read_pose(data: bytes) -> tuple[float, tuple[float, ...], tuple[float, ...]]:
    """The stamp, the position and the quaternion (w, x, y, z) of a PoseStamped."""
    stamp_s, values = _after_header(data, skip=0, count=7)
    return stamp_s, values[:3], (values[6], *values[3:6])


def read_transform(data: bytes) -> tuple[float, tuple[float, ...], tuple[float, ...]]:
    """As `read_pose`, of a TransformStamped."""
    try:
        order, stamp_s, end = _header(data)
        return stamp_s, *_pose_at(data, order, _text_at(data, order, end)[1])
    except struct.error:
        return read_pose(b"")


def read_bodies(data: bytes, has_markers: bool) -> tuple[float, Iterator[tuple[bytes, Pose]]]:
    """The stamp, and each body's name and pose, as far as they can be read.

    It is a NamedPoseArray of motion_capture_tracking, or with markers, mocap4ros2's RigidBodies.
    """

    def bodies() -> Iterator[tuple[bytes, Pose]]:
        with contextlib.suppress(struct.error):
            count, at = _count_at(data, order, end + 4 * has_markers)  # past the frame's number
            for _ in range(count):
                name, at = _text_at(data, order, at)
                markers, at = _count_at(data, order, at) if has_markers else (0, at)
                for _ in range(markers):  # a byte, an index, a name and a point
                    at = _text_at(data, order, _count_at(data, order, at + 1)[1])[1]
                    at = (at + 7) // 8 * 8 + 3 * 8
                yield name, _pose_at(data, order, at)
                at = (at + 7) // 8 * 8 + _TRANSFORM * 8

    try:
        order, stamp_s, end = _header(data)
    except struct.error:
        return 0.0, iter(())
    return stamp_s, bodies()


def _count_at(data: bytes, order: str, at: int) -> tuple[int, int]:
    """The next uint32, and where it ends. Places count from the end of the first four bytes."""
    at = (at + 3) // 4 * 4
    return struct.unpack_from(order + "I", data, 4 + at)[0], at + 4


def _text_at(data: bytes, order: str, at: int) -> tuple[bytes, int]:
    length, at = _count_at(data, order, at)
    return data[4 + at : 3 + at + length], at + length


def _pose_at(data: bytes, order: str, at: int) -> Pose:
    values = struct.unpack_from(order + "7d", data, 4 + (at + 7) // 8 * 8)
    return values[:3], (values[6], *values[3:6])


def read_rotor_state(data: bytes) -> tuple[float, Sequence[float], Sequence[float]]:
    """The stamp, the speeds and the tilt angles of a RotorState. Unreadable, it has no speeds."""
    try:
        order, stamp_s, end = _header(data)
        speeds, end = _doubles_at(data, order, (end + 3) // 4 * 4)
        return stamp_s, speeds, _doubles_at(data, order, end)[0]
    except struct.error:
        return 0.0, (), ()


def _doubles_at(data: bytes, order: str, at: int) -> tuple[Sequence[float], int]:
    """A float64[], and where it ends. Places count from the end of the first four bytes."""
    (count,) = struct.unpack_from(order + "I", data, 4 + at)
    start = (at + 4 + 7) // 8 * 8 if count else at + 4
    return struct.unpack_from(f"{order}{count}d", data, 4 + start), start + 8 * count


class CommandWriter:
    """Serialises the RotorCommands of one vehicle."""

    def __init__(self, frame: str, rotors: int, servos: int) -> None:
        name = frame.encode() + b"\0"
        layout = f"<iII{len(name)}s"
        for count in (rotors, servos):
            layout += f"{-struct.calcsize(layout) % 4}xI"
            layout += f"{-struct.calcsize(layout) % 8}x{count}d" if count else ""
        self._pack = struct.Struct(layout + "iII").pack
        self._frame = (len(name), name)

    def write(self, stamp_s: float, command: Command, mode: str) -> bytes:
        speeds, angles = command.rotor_speeds.tolist(), command.tilt_angles.tolist()
        fields = self._pack(
            *split_stamp(stamp_s),
            *self._frame,
            *(len(speeds), *speeds, len(angles), *angles),
            *split_stamp(command.sample_stamp),
            len(mode) + 1,
        )
        return b"".join((_PLAIN_LITTLE_ENDIAN_CDR, b"\0\0", fields, mode.encode(), b"\0"))


def _header(data: bytes) -> tuple[str, float, int]:
    """The byte order, the Header's stamp, and where the Header ends after the first four bytes."""
    order = "<" if data[:2] == _PLAIN_LITTLE_ENDIAN_CDR else ">"
    whole_s, nanoseconds, frame = struct.unpack_from(order + "iII", data, 4)
    return order, whole_s + nanoseconds * 1e-9, 12 + frame


def _after_header(data: bytes, skip: int, count: int) -> tuple[float, tuple[float, ...]]:
    """Doubles that follow a Header. What cannot be read is NaN, to be counted as a bad sample."""
    try:
        order, stamp_s, end = _header(data)
        start = 4 + (end + 7) // 8 * 8 + 8 * skip
        return stamp_s, struct.unpack_from(f"{order}{count}d", data, start)
    except struct.error:
        return 0.0, (float("nan"),) * count


def read_points(data: bytes, max_points: int) -> Points | None:
    """None if it has no points."""
    if data[:2] != _PLAIN_LITTLE_ENDIAN_CDR:
        raise InputError("it is not in the little-endian CDR that ROS 2 uses")
    # Everything is aligned to its own size, counted from the end of this header.
    body = data[4:] + bytes(-len(data[4:]) % 8)
    try:
        return _read(body, max_points)
    except (IndexError, struct.error):
        raise InputError("it is cut short") from None


def _read(body: bytes, max_points: int) -> Points | None:
    words = memoryview(body).cast("I")
    at = 3 + (words[2] + 3) // 4  # past the stamp and the frame
    names, at = words[at], at + 1
    joint = body[4 * at + 4 : 4 * at + 3 + words[at]] if names else b""
    for _ in range(names):
        at += 1 + (words[at] + 3) // 4
    count, at = words[at], at + 1
    if not count:
        return None
    if count > max_points:
        raise InputError(f"it has {count} points; send 1 to {max_points}, or stream it")

    has_further_joints = names > 1 or words[at] > 1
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
        frame=body[12 : 11 + words[2]].decode(errors="replace"),
        joint=joint.decode(errors="replace"),
        has_further_joints=has_further_joints,
        has_stray_twists=any(0 < np.count_nonzero(t) < count for t in (velocities, accelerations)),
        from_start_s=integers[times] + integers[times + 1] * 1e-9,
        positions_m=poses[:, :3],
        quaternions=poses[:, [6, 3, 4, 5]],
        velocities=gather(velocities, _TWIST) if velocities.all() else None,
        accelerations=gather(accelerations, _TWIST) if accelerations.all() else None,
    )
