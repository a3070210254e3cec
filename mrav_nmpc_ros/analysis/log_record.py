"""The record and the timing of a flight, from its log."""

from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis.ending import judge_ending
from mrav_nmpc_ros.analysis.journal import Goal, Journal
from mrav_nmpc_ros.analysis.log_file import Log
from mrav_nmpc_ros.analysis.log_poses import POSE_ROLES, measured_poses
from mrav_nmpc_ros.analysis.log_topics import pose_values, stamp_s, table
from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.analysis.statuses import Statuses
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.model.rotations import without_sign_flips
from mrav_nmpc_ros.parameters.config import Config

_OF_A_SIMULATION = "ground_truth", "true_rotor_state"
RECORD_ROLES = *POSE_ROLES, "status", "rotor_state", "rotor_command", "goal_pose", *_OF_A_SIMULATION
_LONGEST_GAP_S = 0.25
_NO_DESIRED = (
    "This log does not hold what was asked for. Its errors are from the solver's reference, "
    "which moves with a vehicle that is further off than flight.leash."
)


def record_of(log: Log, path: Path, config: Config | None = None) -> Record:
    """One row for each status message."""
    config = config or log.config
    if config is None:
        raise InputError(f"{path} has no configuration inside. Name one with --config.")
    count = len(config.platform.rotors)
    statuses = _statuses(log, path, count)
    stamps_s = np.array([stamp_s(status) for status in statuses])
    zero_s = log.simulated.zero_s if log.simulated else stamps_s[0]
    times_s = stamps_s - zero_s

    def field(name: str) -> Array:
        return np.array([getattr(status, name) for status in statuses], dtype=float)

    def actuators(role: str, name: str = "speeds", width: int = count) -> Array:
        return _resampled(table(log.topics.get(role), width, attrgetter(name)), stamps_s)

    speeds_role, angles_rad = "rotor_state", field("tilt_angles")
    if "true_rotor_state" in log.topics:
        speeds_role = "true_rotor_state"
        angles_rad = actuators(speeds_role, "tilt_angles", len(config.platform.servos))
    is_simulated = "ground_truth" in log.topics
    if is_simulated:
        samples, pose_notes = table(log.topics["ground_truth"], 7, pose_values), list[str]()
    else:
        samples, pose_notes = measured_poses(log, config)
    poses = np.array([pose_values(status.pose) for status in statuses])
    if len(samples):  # where none was recorded, the estimate is all that there is
        samples[:, 4:] = without_sign_flips(samples[:, 4:])
        is_measured = _is_between(samples[:, 0], stamps_s)
        poses[is_measured] = _resampled(samples, stamps_s[is_measured])
    elif pose_notes:
        pose_notes.append("The controller's own estimate stands in for them.")
    references = np.array([pose_values(status.reference) for status in statuses])
    desired, notes = references, [_NO_DESIRED]
    if hasattr(statuses[0], "desired"):
        desired, notes = np.array([pose_values(status.desired) for status in statuses]), []
    record = Record(
        config=config,
        source="simulation" if is_simulated else "log",
        times_s=times_s,
        modes=np.array([status.mode for status in statuses]),
        position_m=poses[:, :3],
        quaternion=poses[:, 3:],
        reference_position_m=references[:, :3],
        reference_quaternion=references[:, 3:],
        desired_position_m=desired[:, :3],
        desired_quaternion=desired[:, 3:],
        commanded_rad_s=actuators("rotor_command"),
        speeds_rad_s=actuators(speeds_role),
        tilt_angles_rad=angles_rad,
        force_rates=field("force_rates"),
        lowest_force_rates=field("lowest_force_rates"),
        highest_force_rates=field("highest_force_rates"),
        slack_n=field("slack"),
        departures=np.array([getattr(status, "departure", "") for status in statuses], object),
        events=log.simulated.events if log.simulated else _events(times_s, statuses),
        notes=(*pose_notes, *notes),
        statuses=Statuses.of([_status_row(status, count) for status in statuses], zero_s),
        journal=_journal(log, zero_s, stamps_s, desired[:, 2]),
    )
    if log.simulated:
        ending = log.simulated.ending
    else:
        ending = judge_ending(times_s, poses[:, 2], record.tilt_deg, record.events)
    return replace(record, ending=ending).above_the_floor()


def timing_of(log: Log) -> dict[str, float]:
    """The rate of `rotor_command` as the recorder heard it, and the controller's own times."""
    flying = [s for s in log.topics["status"].messages if s.mode not in ("disarmed", "idle")]
    commands = log.topics.get("rotor_command")
    if not flying or not commands or log.simulated:  # a simulation has no real time
        return {}
    heard_s = np.array(commands.times_ns) * 1e-9
    in_flight = (heard_s >= stamp_s(flying[0])) & (heard_s <= stamp_s(flying[-1]))
    gaps_s = np.diff(heard_s[in_flight])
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


def _statuses(log: Log, path: Path, rotor_count: int) -> list[Any]:
    if "status" not in log.topics:
        raise InputError(f"{path} has no `status` messages. Was nmpc_node running?")
    statuses = log.topics["status"].messages
    if not log.simulated:  # before the first pose, there is nothing to show
        statuses = [s for s in statuses if s.inputs and np.isfinite(s.inputs[0].age)] or statuses
    if (logged := len(statuses[0].force_rates)) != rotor_count:
        raise InputError(f"{path} has {logged} rotors, and its configuration {rotor_count}.")
    return statuses


def _status_row(status: Any, rotor_count: int) -> dict[str, Any]:
    xyz = attrgetter("x", "y", "z")
    pose, external = pose_values(status.pose), getattr(status, "external_wrench", None)
    tested = [each for each in status.inputs if hasattr(each, "test_ratio")]
    has_saturation = len(status.saturation) == rotor_count
    return {
        "times_s": stamp_s(status),
        "position_m": pose[:3],
        "quaternion": pose[3:],
        "velocity_m_s": xyz(status.velocity),
        "body_rate_rad_s": xyz(status.body_rate),
        "saturation": status.saturation if has_saturation else np.zeros(rotor_count),
        "disturbance_force_n": xyz(status.disturbance.force),
        "disturbance_torque_nm": xyz(status.disturbance.torque),
        "external_force_n": xyz(external.force) if external else np.full(3, np.nan),
        "external_torque_nm": xyz(external.torque) if external else np.full(3, np.nan),
        "motor_lag_scale": status.motor_lag_scale,
        "solve_time_s": status.solve_time,
        "latency_s": status.latency,
        "plans_m": status.predicted_path,
        "warnings": status.warnings,
        "failed_rotors": status.failed_rotors,
        "contact": getattr(status, "contact", ""),
        "innovations": {each.name: each.innovation for each in tested},
        "test_ratios": {each.name: each.test_ratio for each in tested},
    }


def _journal(log: Log, zero_s: float, stamps_s: Array, heights_m: Array) -> Journal:
    """A bag has its goals as a topic. Those are flown to at the height of the moment."""
    journal = log.journal.counted_from(zero_s)
    if not journal.goals and (topic := log.topics.get("goal_pose")):
        for time_ns, goal in zip(topic.times_ns, topic.messages, strict=True):
            x, y, *_ = pose_values(goal)
            z = float(np.interp(time_ns * 1e-9, stamps_s, heights_m))
            journal.goals.append(Goal(time_ns * 1e-9 - zero_s, (x, y, z), "goal_pose"))
    return journal


def _is_between(samples_s: Array, stamps_s: Array) -> np.ndarray:
    """Whether each stamp has a sample on both sides, near enough to interpolate between."""
    padded_s = np.concatenate([[-np.inf], samples_s, [np.inf]])
    after = padded_s.searchsorted(stamps_s)
    return (padded_s[after] - padded_s[after - 1] < _LONGEST_GAP_S) | (padded_s[after] == stamps_s)


def _resampled(samples: Array, stamps_s: Array) -> Array:
    """The values of a topic's table at other stamps. A column without any is NaN."""
    values = np.full((len(stamps_s), samples.shape[1] - 1), np.nan)
    for index, column in enumerate(samples.T[1:]):
        if (known := np.isfinite(column)).any():
            values[:, index] = np.interp(stamps_s, samples[known, 0], column[known])
    return values


def _events(times_s: Array, statuses: list[Any]) -> list[tuple[float, str, str]]:
    events: list[tuple[float, str, str]] = []
    for time_s, status in zip(times_s, statuses, strict=True):
        if not events or events[-1][1:] != (status.mode, status.reason):
            events.append((float(time_s), status.mode, status.reason))
    return events
