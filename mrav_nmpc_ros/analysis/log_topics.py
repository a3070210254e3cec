"""The topics of a flight log as arrays: a row for each message, with its stamp first."""

import array
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis.log_file import Topic
from mrav_nmpc_ros.arrays import Array

#: How many values a message must have, and the function that takes them from it.
_Columns = tuple[int, Callable[[Any], Sequence[float]]]


def decoded(topic: Topic) -> list[Any]:
    return [topic.decode(payload) for payload in topic.payloads]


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
    """A stamp and `width` values for each message that has that many, in the order of stamps."""
    if topic is None:
        return np.zeros((0, 1 + width))
    return _tables(topic, [(width, values)], use_stamps)[0]


def rotor_table(topic: Topic) -> tuple[Array, Array]:
    """Stamps with speeds, and stamps with tilt angles, of a RotorState or a RotorCommand.

    Each is of the messages in which that field is as long as in the last.
    """
    last = topic.decode(topic.payloads[-1])

    def columns(name: str) -> _Columns:
        if not hasattr(last, name):
            return 0, lambda _: ()
        return len(getattr(last, name)), lambda message: getattr(message, name).tolist()

    speeds, angles = _tables(topic, [columns("speeds"), columns("tilt_angles")])
    return speeds, angles


def _tables(topic: Topic, wanted: Sequence[_Columns], use_stamps: bool = True) -> list[Array]:
    """In one pass that keeps no message, as a long log has millions.

    A stamp of zero gives way to the time of recording.
    """
    tables = [(array.array("d"), width, values) for width, values in wanted]
    for time_ns, payload in zip(topic.times_ns, topic.payloads, strict=True):
        message = topic.decode(payload)
        time_s = (use_stamps and stamp_s(message)) or time_ns * 1e-9
        for cells, width, values in tables:
            if len(row := values(message)) == width:
                cells.fromlist([time_s, *row])
    return [_in_order(np.asarray(cells).reshape(-1, 1 + width)) for cells, width, _ in tables]


def _in_order(rows: Array) -> Array:
    """Sorted by stamp, with the first of any that share one."""
    _, first = np.unique(rows[:, 0], return_index=True)
    return rows[first]
