"""The topics of a flight log as arrays: a row for each message, with its stamp first."""

import contextlib
import struct
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis.cdr import Batch
from mrav_nmpc_ros.analysis.log_file import Log, Topic
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.estimation.mocap import MocapFrames
from mrav_nmpc_ros.parameters.config import Config

POSE_ROLES = ("pose", "odometry")

_W_FIRST = [0, 1, 2, 6, 3, 4, 5]  # from the order of a Pose's fields


def decoded(topic: Topic, which: slice = slice(None)) -> list[Any]:
    try:
        return [topic.decode(payload) for payload in topic.payloads[which]]
    except (struct.error, ValueError, IndexError) as error:
        raise InputError(f"The log has a damaged message: {error}.") from None


def stamp_s(message: Any) -> float:
    return message.header.stamp.sec + message.header.stamp.nanosec * 1e-9


def pose_values(pose: Any) -> Sequence[float]:
    """Position and quaternion (w, x, y, z) of a Pose, or of a message that wraps one."""
    while hasattr(pose, "pose"):
        pose = pose.pose
    p, q = pose.position, pose.orientation
    return p.x, p.y, p.z, q.w, q.x, q.y, q.z


def table(topic: Topic | None, width: int, values: Callable[[Any], Sequence[float]]) -> Array:
    """A stamp and `width` values for each message that has that many, in the order of stamps."""
    if topic is None:
        return np.zeros((0, 1 + width))
    rows = []
    for time_ns, message in zip(topic.times_ns, decoded(topic), strict=True):
        if len(row := values(message)) == width:
            rows.append((stamp_s(message) or time_ns * 1e-9, *row))
    return _in_order(np.array(rows).reshape(-1, 1 + width))


def rotor_table(topic: Topic) -> tuple[Array, Array]:
    """Stamps with speeds, and stamps with tilt angles, of a RotorState or a RotorCommand."""
    with contextlib.suppress(ValueError):
        batch = Batch(topic.payloads)
        stamps_s = batch.header_stamps_s()
        speeds_rad_s = batch.sequence()
        angles_rad = batch.sequence()
        return _stamped(topic, stamps_s, speeds_rad_s), _stamped(topic, stamps_s, angles_rad)
    return _sequence_table(topic, "speeds"), _sequence_table(topic, "tilt_angles")


def measured_poses(log: Log, config: Config) -> Array:
    """Stamp, position and quaternion of the centre of mass, as the controller was given them."""
    topic = next((log.topics[role] for role in POSE_ROLES if role in log.topics), None)
    if topic is None:
        return np.zeros((0, 8))
    stamps_s, values = _poses(topic)
    if not config["mocap.use_stamps"]:
        stamps_s = np.zeros_like(stamps_s)
    poses = _stamped(topic, stamps_s, values)
    is_unit = np.abs(np.linalg.norm(poses[:, 4:], axis=1) - 1) < 0.1
    poses = poses[np.isfinite(poses).all(axis=1) & is_unit]
    poses[:, 0] -= config["mocap.delay"]
    if any(key.startswith("mocap.") for key in config.given):  # row by row is slow on a long log
        frames = MocapFrames(config)
        for row in poses:
            row[1:4], row[4:] = frames.convert(row[1:4], row[4:])
    return poses


def _sequence_table(topic: Topic, name: str) -> Array:
    """Of the messages in which this field is as long as in the last."""

    def values(message: Any) -> Sequence[float]:
        return getattr(message, name, ())

    (last,) = decoded(topic, slice(-1, None))
    return table(topic, len(values(last)), values)


def _poses(topic: Topic) -> tuple[Array, Array]:
    (first,) = decoded(topic, slice(1))
    if not (hasattr(first, "header") and hasattr(first, "pose")):
        raise InputError("The log's pose topic is neither a PoseStamped nor an Odometry.")
    with contextlib.suppress(ValueError):
        batch = Batch(topic.payloads)
        stamps_s = batch.header_stamps_s()
        if hasattr(first, "child_frame_id"):
            batch.skip_string()
        return stamps_s, batch.doubles(7)[:, _W_FIRST]
    messages = decoded(topic)
    stamps_s = np.array([stamp_s(message) for message in messages])
    return stamps_s, np.array([pose_values(message) for message in messages])


def _stamped(topic: Topic, stamps_s: Array, values: Array) -> Array:
    """A stamp of zero gives way to the time of recording."""
    stamps_s = np.where(stamps_s == 0, np.array(topic.times_ns) * 1e-9, stamps_s)
    return _in_order(np.column_stack([stamps_s, values]))


def _in_order(rows: Array) -> Array:
    """Sorted by stamp, with the first of any that share one."""
    _, first = np.unique(rows[:, 0], return_index=True)
    return rows[first]
