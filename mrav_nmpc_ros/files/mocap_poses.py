"""A motion-capture export as a plain table: a time, and one body's pose in SI units with z up."""

from typing import TYPE_CHECKING

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.files.columns import parse_column, shown
from mrav_nmpc_ros.files.mocap_export import Body, Export

if TYPE_CHECKING:
    from mrav_nmpc_ros.files.table import Table

_ANGLES = ("rx", "ry", "rz")
_MATRIX = tuple(f"m{index}" for index in range(9))


def add_poses(table: "Table", export: Export) -> None:
    body, positions_m = _sole_body(table, export)
    table.notes.append(f"It is read as a {export.vendor} export of {shown(body.name)}.")
    quaternions = _attitudes(table, export, body)
    if export.is_y_up:
        table.notes.append("Its y is taken as up, as is Motive's default: its −z becomes y.")
        positions_m = _upright(positions_m)
        if quaternions is not None:
            quaternions[:, 1:] = _upright(quaternions[:, 1:])
    derived = {f"{axis} (m)": values for axis, values in zip("xyz", positions_m.T, strict=True)}
    if quaternions is not None:
        derived |= {f"q{axis}": part for axis, part in zip("wxyz", quaternions.T, strict=True)}
    if table.find_time() is None:
        if export.rate_hz is None:
            raise table.error("it has neither times nor a frame rate.")
        frames = table.numbers([export.frame])[:, 0] if export.frame else np.arange(len(table))
        derived["t (s)"] = frames / export.rate_hz
    # The export's own columns of poses have no key. Any that a user has added stay.
    table.columns = [column for column in table.columns if column.key not in ("", *"xyzw")]
    for name, values in derived.items():
        table.add(parse_column(-1, name), values)


def _upright(vectors: Array) -> Array:
    """As `mocap.axes: y_up` does in flight."""
    return vectors[:, [0, 2, 1]] * [1, -1, 1]


def _sole_body(table: "Table", export: Export) -> tuple[Body, Array]:
    """The one that was ever tracked, and its positions."""
    tracked = []
    for body in export.bodies:
        if body.columns.keys() >= set("xyz"):
            positions_m = table.in_si([body.columns[axis] for axis in "xyz"], "length", "mm")
            positions_m[~positions_m.any(axis=1)] = np.nan  # zeros stand for lost tracking
            if np.isfinite(positions_m).all(axis=1).any():
                tracked.append((body, positions_m))
        if len(tracked) > 1:
            first, second = (shown(each.name) for each, _ in tracked)
            raise table.error(f"it tracks {first} and {second}. Export one rigid body alone.")
    if not tracked:
        raise table.error(f"it is a {export.vendor} export in which no body has a position.")
    return tracked[0]


def _attitudes(table: "Table", export: Export, body: Body) -> Array | None:
    from scipy.spatial.transform import Rotation  # the control node must not load SciPy

    columns = body.columns
    if missing := [label for label in _ANGLES if label not in columns]:
        if len(missing) < len(_ANGLES):
            raise table.error(f"the rotation of {shown(body.name)} lacks its {missing[0][1]}.")
        table.notes.append("It has no rotation under a name that is known.")
        return None
    if "rw" in columns:
        return table.numbers([columns[label] for label in ("rw", *_ANGLES)])
    angles_rad = table.in_si([columns[label] for label in _ANGLES], "angle")
    is_known = np.abs(angles_rad).max(axis=1) < 1e6
    angles_rad[~is_known] = 0.0
    if export.angles == "helical":
        turns, taken = Rotation.from_rotvec(angles_rad), "a rotation vector (helical)"
    else:
        in_order = angles_rad[:, ["XYZ".index(axis) for axis in export.angles]]
        turns = Rotation.from_euler(export.angles, in_order)
        taken = f"Euler angles about the body's {', '.join(export.angles.lower())} in turn"
    matrices = np.empty((0, 3, 3))
    if columns.keys() >= set(_MATRIX):
        matrices = table.numbers([columns[label] for label in _MATRIX]).reshape(-1, 3, 3)
    if np.isfinite(matrices).all(axis=(1, 2)).any():
        # QTM's angles may be redefined, so they only tell which way round the matrix is listed.
        is_known &= np.abs(np.linalg.det(np.nan_to_num(matrices).clip(-2, 2)) - 1) < 0.1
        matrices[~is_known] = np.eye(3)
        by_rows = Rotation.from_matrix(np.nan_to_num(matrices).clip(-2, 2))
        turns = min(by_rows.inv(), by_rows, key=lambda each: (each.inv() * turns).magnitude().sum())
    else:
        table.notes.append(f"Its rotation is taken as {taken}. Quaternions would leave no doubt.")
    return np.where(is_known[:, None], turns.as_quat()[:, [3, 0, 1, 2]], np.nan)
