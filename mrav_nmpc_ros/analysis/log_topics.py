"""The topics of a flight log as arrays: a row for each message, with its stamp first."""

import array
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis.log_file import Topic
from mrav_nmpc_ros.arrays import Array


def stamp_s(message: Any) -> float:
    return message.header.stamp.sec + message.header.stamp.nanosec * 1e-9


def pose_values(pose: Any) -> Sequence[float]:
    """Position and quaternion (w, x, y, z) of a Pose, or of what wraps one or a Transform."""
    while hasattr(pose, "pose"):
        pose = pose.pose
    if hasattr(pose, "transform"):
        p, q = pose.transform.translation, pose.transform.rotation
    else:
        p, q = pose.position, pose.orientation
    return p.x, p.y, p.z, q.w, q.x, q.y, q.z


def table(
    topic: Topic | None,
    width: int,
    values: Callable[[Any], Sequence[float]],
    use_stamps: bool = True,
) -> Array:
    """A stamp and `width` values for each message that has that many, in the order of stamps.

    A stamp of zero gives way to the time of recording. It keeps no message: a log has millions.
    """
    cells = array.array("d")
    recorded = zip(topic.times_ns, map(topic.decode, topic.payloads), strict=True) if topic else ()
    for time_ns, message in recorded:
        if len(row := values(message)) == width:
            cells.fromlist([(use_stamps and stamp_s(message)) or time_ns * 1e-9, *row])
    rows = np.asarray(cells).reshape(-1, 1 + width)
    return rows[np.unique(rows[:, 0], return_index=True)[1]]  # the first of any that share a stamp


def rotor_table(topic: Topic | None, name: str = "speeds") -> Array:
    """A field of a RotorState or a RotorCommand, wherever it is as long as in the last message."""
    width = len(getattr(topic.decode(topic.payloads[-1]), name, ())) if topic else 0
    return table(topic if width else None, width, lambda message: getattr(message, name).tolist())
