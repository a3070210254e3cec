"""The vehicle, its thrusts, its plan and its surroundings, at each instant that is drawn."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import grey_opening
from scipy.spatial.transform import Rotation

from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.analysis.statuses import Statuses
from mrav_nmpc_ros.arrays import Array, interpolate
from mrav_nmpc_ros.model.air import diameters_m
from mrav_nmpc_ros.model.platform import Platform

#: From room to spare to a bound.
SATURATION_COLOURS = ((0.0, "#2a9d54"), (0.6, "#e69f00"), (1.0, "#d1291b"))

_STOPPED_SPEED = 0.03  # of the rotor's highest
_STOPPED_S = 0.5  # a rotor that reverses passes through zero in less


@dataclass(frozen=True, eq=False)
class MovingShape:
    name: str
    #: "box", "sphere", "cylinder" (along its z), or "line" (to the sum of its edges).
    kind: str
    #: By row: its centre or its start, and its three edges. NaN while it is absent.
    frames_m: Array


@dataclass(frozen=True, eq=False)
class Replay:
    """In the world frame. Each array has a row for each of `times_s`."""

    times_s: Array
    position_m: Array
    desired_m: Array
    #: The ends of lines along the body's x and z axes.
    nose_m: Array
    top_m: Array
    #: By rotor: its place, its unit axis, and the signed length of its thrust's arrow.
    hubs_m: Array
    axes: Array
    arrows_m: Array
    saturation: Array
    is_stopped: np.ndarray
    #: By node. NaN where there was no plan.
    plans_m: Array
    shapes: list[MovingShape]


def replay_of(record: Record) -> Replay:
    platform = record.config.platform
    to_world = _to_world(record.quaternion)
    hubs_body_m = np.array([rotor.position_body_m for rotor in platform.rotors])
    forces_n = platform.actuators.force(record.known_speeds_rad_s)
    # The longest arrow is twice the vehicle's radius, however the rotors are tilted.
    usual_n = max(platform.hover_force_n, 0.35 * np.abs(np.nan_to_num(forces_n)).max())
    saturation, plans_m = np.zeros_like(forces_n), np.zeros((len(record), 0, 3))
    if statuses := record.statuses:
        rows = statuses.row_at(record.times_s)
        saturation, plans_m = statuses.saturation[rows], statuses.plans_m[rows]
    return Replay(
        times_s=record.times_s,
        position_m=record.position_m,
        desired_m=record.desired_position_m,
        nose_m=record.position_m + 0.6 * platform.radius_m * to_world[:, 0],
        top_m=record.position_m + 0.6 * platform.radius_m * to_world[:, 2],
        hubs_m=record.position_m[:, None] + hubs_body_m @ to_world,
        axes=_axes_body(platform, record.tilt_angles_rad) @ to_world,
        arrows_m=0.7 * platform.radius_m * np.nan_to_num(forces_n) / usual_n,
        saturation=saturation,
        is_stopped=_is_stopped(record),
        plans_m=plans_m,
        shapes=_shapes(statuses, record.times_s) if statuses else [],
    )


def disc_radii_m(platform: Platform) -> Array:
    return np.minimum(diameters_m(platform) / 2, 0.6 * platform.radius_m)


def thinned(record: Record, most_rows: int) -> Record:
    return record.where(slice(None, None, math.ceil(len(record) / most_rows)))


def _shapes(statuses: Statuses, times_s: Array) -> list[MovingShape]:
    """They are interpolated, so that a cable stays on the vehicle between two statuses."""
    sightings: dict[tuple[str, str], list[tuple[float, ...]]] = {}
    for row, shapes in enumerate(statuses.shapes):
        for name, kind, position_m, quaternion, size_m in shapes:
            sightings.setdefault((name, kind), []).append((row, *position_m, *quaternion, *size_m))
    moving = []
    for (name, kind), seen in sightings.items():
        rows, positions_m, quaternions, sizes_m = np.split(np.array(seen), [1, 4, 8], axis=1)
        edges_m = sizes_m[:, :, None] * _to_world(quaternions)
        frames_m = np.full((len(statuses.times_s), 12), np.nan)
        frames_m[rows.ravel().astype(int)] = np.hstack([positions_m, edges_m.reshape(-1, 9)])
        frames_m = interpolate(times_s, statuses.times_s, frames_m)
        moving.append(MovingShape(name, kind, frames_m.reshape(-1, 4, 3)))
    return moving


def _to_world(quaternions: Array) -> Array:
    """For each attitude, the body's axes as rows. One that is not known is taken as level."""
    is_unit = np.abs(np.linalg.norm(quaternions, axis=1, keepdims=True) - 1) < 0.5
    quaternions = np.where(is_unit, quaternions, [1.0, 0, 0, 0])
    return Rotation.from_quat(quaternions[:, [1, 2, 3, 0]]).as_matrix().transpose(0, 2, 1)


def _is_stopped(record: Record) -> np.ndarray:
    slow_rad_s = _STOPPED_SPEED * record.config.platform.actuators.max_speed_rad_s
    rows = max(1, int(record.times_s.searchsorted(record.times_s[0] + _STOPPED_S)))
    return grey_opening(np.abs(record.known_speeds_rad_s) < slow_rad_s, (rows, 1), mode="nearest")


def _axes_body(platform: Platform, servo_angles_rad: Array) -> Array:
    axes = []
    for rotor in platform.rotors:
        tilt_rad = np.zeros(len(servo_angles_rad))
        if rotor.servo is not None and rotor.servo < servo_angles_rad.shape[1]:
            tilt_rad = rotor.servo_gain * servo_angles_rad[:, rotor.servo]
        terms = np.column_stack([np.ones_like(tilt_rad), np.cos(tilt_rad), np.sin(tilt_rad)])
        axes.append(terms @ rotor.axis_terms())
    return np.stack(axes, axis=1)
