"""Motion capture in a flight log or a bag, whichever driver sent it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis.log_file import (
    BODIES_TYPES,
    MOCAP_ROLES,
    OTHER_MOCAP,
    Log,
    Topic,
    made_readable,
)
from mrav_nmpc_ros.analysis.log_topics import pose_values, table
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.estimation.mocap import MocapFrames
from mrav_nmpc_ros.files.columns import shown
from mrav_nmpc_ros.parameters.config import Config

POSE_ROLES = (*MOCAP_ROLES, OTHER_MOCAP)
_MOST_LISTED = 12


def measured_poses(log: Log, config: Config) -> tuple[Array, list[str]]:
    """Stamp, position and quaternion of the centre of mass, as the controller was given them.

    The notes tell which of a driver's topics that was, or why none was taken.
    """
    use_stamps, notes = config["mocap.use_stamps"], list[str]()
    if topic := next((log.topics[role] for role in MOCAP_ROLES if role in log.topics), None):
        first = topic.decode(topic.payloads[0])
        if not hasattr(first, "header") or {"pose", "transform"}.isdisjoint(dir(first)):
            raise InputError(
                "The log's pose topic is not a PoseStamped, an Odometry or a TransformStamped."
            )
        poses = table(topic, 7, pose_values, use_stamps)
    else:
        poses, notes = _from_driver(log, config["mocap.body"], use_stamps)
    is_unit = np.abs(np.linalg.norm(poses[:, 4:], axis=1) - 1) < 0.1
    if len(poses) and not is_unit.any():
        notes.append("None of its poses has an attitude, so they are left out.")
    poses = poses[np.isfinite(poses).all(axis=1) & is_unit]
    poses[:, 0] -= config["mocap.delay"]
    if any(key.startswith("mocap.") for key in config.given):  # row by row is slow on a long log
        frames = MocapFrames(config)
        for row in poses:
            row[1:4], row[4:] = frames.convert(row[1:4], row[4:])
    return poses, notes


def _from_driver(log: Log, body: str, use_stamps: bool) -> tuple[Array, list[str]]:
    """A bag knows nothing of remappings, so `mocap.body` chooses among its topics too."""
    found: dict[str, Array] = {}
    on_offer: list[str] = []
    for name, topic in log.other_mocap.items():
        if topic.type_name.endswith(BODIES_TYPES):
            poses, bodies = _of_body(made_readable(topic, log.is_cut_off), body, use_stamps)
            on_offer += [f"{shown(each)} on {shown(name)}" for each in bodies]
            if len(poses):
                found[f"{shown(body or bodies[0])} on {shown(name)}"] = poses
            continue
        on_offer.append(shown(name))
        is_named = bool(body) and f"/{body.strip('/')}/" in f"/{name}/"
        # A pose under an unknown name may well be a set-point. A transform hardly is.
        is_transform = topic.type_name.endswith("/TransformStamped")
        if is_named or (is_transform and (not body or name.rpartition("/")[2] == "transform")):
            readable = made_readable(topic, log.is_cut_off)
            found[shown(name)] = table(readable, 7, pose_values, use_stamps)
    if len(found) == 1:
        ((source, poses),) = found.items()
        return poses, [f"Motion capture is read from {source}."]
    if not on_offer:
        return np.zeros((0, 8)), []
    cause = "it is not clear which is the vehicle's"
    if body:
        cause = f"mocap.body, {shown(body)}, fits {len(found) or 'none'} of them"
    return np.zeros((0, 8)), [
        f"The log has poses of {', '.join(on_offer[:_MOST_LISTED])}. They are left out, as "
        f"{cause}. In the configuration, set mocap.body to the body's name, or to its topic."
    ]


def _of_body(topic: Topic, body: str, use_stamps: bool) -> tuple[Array, list[str]]:
    """Its poses, and the names of all bodies. A sole body needs no name."""
    seen: dict[str, None] = {}

    def values(frame: Any) -> Sequence[float]:
        if hasattr(frame, "rigidbodies"):
            bodies = {each.rigid_body_name: each for each in frame.rigidbodies}
        else:
            bodies = {each.name: each for each in frame.poses}
        seen.update(dict.fromkeys(bodies))
        chosen = bodies.get(body or next(iter(seen), ""))
        return pose_values(chosen) if chosen else ()

    try:
        poses = table(topic, 7, values, use_stamps)
    except AttributeError as error:
        raise InputError(f"The log's {topic.type_name} has no field '{error.name}'.") from None
    return (poses if body or len(seen) == 1 else poses[:0]), list(seen)
