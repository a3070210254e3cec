"""From the messages of a flight log to arrays."""

import contextlib
import struct
from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis.cdr import Batch
from mrav_nmpc_ros.analysis.log_file import Log, Topic
from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.estimation.mocap import MocapFrames
from mrav_nmpc_ros.parameters.config import Config

POSE_ROLES = ("pose", "odometry")
RECORD_ROLES = (*POSE_ROLES, "ground_truth", "status", "rotor_state", "rotor_command")

_POSE = attrgetter(
    *(f"position.{axis}" for axis in "xyz"), *(f"orientation.{axis}" for axis in "wxyz")
)


def decoded(topic: Topic) -> list[Any]:
    try:
        return [topic.decode(payload) for payload in topic.payloads]
    except (struct.error, ValueError, IndexError) as error:
        raise InputError(f"The log has a damaged message: {error}.") from None


def stamp_s(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def table(topic: Topic | None, width: int, values: Callable[[Any], Sequence[float]]) -> Array:
    """A stamp and `width` values for each message that has that many, in the order of stamps."""
    rows = []
    for time_ns, message in zip(topic.times_ns, decoded(topic), strict=True) if topic else ():
        if len(row := values(message)) == width:
            rows.append((stamp_s(message.header.stamp) or time_ns * 1e-9, *row))
    array = np.array(rows).reshape(-1, 1 + width)
    return array[np.unique(array[:, 0], return_index=True)[1]]


def rotor_table(topic: Topic) -> tuple[Array, Array]:
    """Stamps with speeds, and stamps with tilt angles, of a RotorState or a RotorCommand."""
    try:
        batch = Batch(topic.payloads)
        stamps_s = batch.header_stamps_s()
        speeds, angles = (_stamped(topic, stamps_s, batch.sequence()) for _ in range(2))
    except ValueError:
        (last,) = decoded(Topic([], topic.payloads[-1:], topic.decode))
        speeds, angles = (
            table(topic, len(getattr(last, name, ())), partial(_sequence, name))
            for name in ("speeds", "tilt_angles")
        )
    return speeds, angles


def measured_poses(log: Log, config: Config) -> Array:
    """Stamp, position and quaternion of the centre of mass, as the controller was given them."""
    frames = MocapFrames(config)
    topic = next((log.topics[role] for role in POSE_ROLES if role in log.topics), None)
    if topic is None:
        return np.zeros((0, 8))
    stamps_s, poses = _poses(topic)
    poses = _stamped(topic, stamps_s * config["mocap.use_stamps"], poses)
    poses = poses[
        np.isfinite(poses).all(axis=1) & (np.abs(np.linalg.norm(poses[:, 4:], axis=1) - 1) < 0.1)
    ]
    poses[:, 0] -= config["mocap.delay"]
    if any(key.startswith("mocap.") for key in config.given):
        for row in poses:
            row[1:4], row[4:] = frames.convert(row[1:4], row[4:])
    return poses


def _sequence(name: str, message: Any) -> Sequence[float]:
    return getattr(message, name, ())


def _poses(topic: Topic) -> tuple[Array, Array]:
    (first,) = decoded(Topic([], topic.payloads[:1], topic.decode))
    if not (hasattr(first, "header") and hasattr(first, "pose")):
        raise InputError("The log's pose topic is neither a PoseStamped nor an Odometry.")
    with contextlib.suppress(ValueError):
        batch = Batch(topic.payloads)
        stamps_s = batch.header_stamps_s()
        if hasattr(first, "child_frame_id"):
            batch.skip_string()
        return stamps_s, batch.doubles(7)[:, [0, 1, 2, 6, 3, 4, 5]]
    messages = decoded(topic)
    stamps_s = np.array([stamp_s(message.header.stamp) for message in messages])
    return stamps_s, np.array([_pose_of(message) for message in messages])


def _stamped(topic: Topic, stamps_s: Array, values: Array) -> Array:
    """In the order of stamps. A stamp of zero gives way to the time of recording."""
    stamps_s = np.where(stamps_s == 0, np.array(topic.times_ns) * 1e-9, stamps_s)
    return np.column_stack([stamps_s, values])[np.unique(stamps_s, return_index=True)[1]]


def record_of(log: Log, path: Path, config: Config | None = None) -> Record:
    """One row for each status message."""
    config = config or log.config
    if config is None:
        raise InputError(f"{path} has no configuration inside. Name one with --config.")
    if "status" not in log.topics:
        raise InputError(f"{path} has no `status` messages. Was nmpc_node running?")
    n = len(config.platform.rotors)
    statuses = decoded(log.topics["status"])
    # Before the first pose, there is no estimate to show.
    statuses = [status for status in statuses if np.isfinite(status.inputs[0].age)] or statuses
    if len(statuses[0].force_rates) != n:
        raise InputError(
            f"{path} has {len(statuses[0].force_rates)} rotors, and its configuration {n}."
        )
    times_s = np.array([stamp_s(status.header.stamp) for status in statuses])

    def at_times(samples: Array) -> Array:
        columns = [np.full(len(times_s), np.nan)] * (samples.shape[1] - 1)
        for index, column in enumerate(samples.T[1:]):
            if (known := np.isfinite(column)).any():
                columns[index] = np.interp(times_s, samples[known, 0], column[known])
        return np.array(columns).T

    def field(name: str) -> Array:
        return np.array([getattr(status, name) for status in statuses], dtype=float)

    simulated = "ground_truth" in log.topics
    poses = (
        table(log.topics["ground_truth"], 7, _pose_of) if simulated else measured_poses(log, config)
    )
    poses[1:, 4:] *= np.cumprod(np.where((poses[1:, 4:] * poses[:-1, 4:]).sum(axis=1) < 0, -1, 1))[
        :, None
    ]
    pose = at_times(poses) if len(poses) else np.array([_POSE(status.pose) for status in statuses])
    reference = np.array([_POSE(status.reference) for status in statuses])
    told = [
        (float(t - times_s[0]), s.mode, s.reason) for t, s in zip(times_s, statuses, strict=True)
    ]
    return Record(
        config=config,
        source="simulation" if simulated else "log",
        times_s=times_s - times_s[0],
        modes=np.array([status.mode for status in statuses]),
        position_m=pose[:, :3],
        quaternion=pose[:, 3:],
        reference_position_m=reference[:, :3],
        reference_quaternion=reference[:, 3:],
        commanded_rad_s=at_times(table(log.topics.get("rotor_command"), n, attrgetter("speeds"))),
        speeds_rad_s=at_times(table(log.topics.get("rotor_state"), n, attrgetter("speeds"))),
        tilt_angles_rad=field("tilt_angles"),
        force_rates=field("force_rates"),
        lowest_force_rates=field("lowest_force_rates"),
        highest_force_rates=field("highest_force_rates"),
        slack_n=field("slack"),
        events=[
            now for before, now in zip([(), *told], told, strict=False) if now[1:] != before[1:]
        ],
    )


def timing_of(log: Log) -> dict[str, float]:
    """The rate of `rotor_command` as the recorder heard it, and the controller's own times."""
    flying = [s for s in decoded(log.topics["status"]) if s.mode not in ("disarmed", "idle")]
    commands = log.topics.get("rotor_command")
    if not flying or not commands:
        return {}
    heard_s = np.array(commands.times_ns) * 1e-9
    start_s, end_s = stamp_s(flying[0].header.stamp), stamp_s(flying[-1].header.stamp)
    gaps_s = np.diff(heard_s[(heard_s >= start_s) & (heard_s <= end_s)])
    if not gaps_s.sum() > 0:
        return {}
    solves_s = [status.solve_time for status in flying]
    return {
        "command_rate_hz": float(1 / gaps_s.mean()),
        "gap_99_ms": float(np.percentile(gaps_s, 99) * 1e3),
        "gap_max_ms": float(gaps_s.max() * 1e3),
        "latency_ms": float(np.median([status.latency for status in flying]) * 1e3),
        "solve_ms": float(np.median(solves_s) * 1e3),
        "solve_max_ms": max(solves_s) * 1e3,
        "failed_solves": flying[-1].failed_solves,
        "late_solves": flying[-1].late_solves,
    }


def _pose_of(message: Any) -> Sequence[float]:
    return _POSE(getattr(message.pose, "pose", message.pose))
