"""Positions and attitudes in a table, under the names that planners and loggers give them."""

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.files.columns import Column
from mrav_nmpc_ros.files.table import Table
from mrav_nmpc_ros.model.rotations import multiply

_LARGEST_BARE_RAD = 20.0
_WANTED = "(ref|des|desired|cmd|target|sp|setpoint)"
# Keys of columns, the surest first. `@` stands for the axis; `prsr` and `qrs` are EuRoC's.
_POSITION = (
    "@",
    "(p|pos|position|t)@|@(pos|position)",
    "prsr@|(field)?(pose)*position@|.*translation@",
    f"{_WANTED}(p|pos|position)?@|(p|pos|position)?@{_WANTED}",
)
_QUATERNION = (
    "(q|quat|quaternion)@",
    "qrs@|(field)?(pose)*(orientation|ori)@|.*rot(ation)?@|att(itude)?q?@",
    f"{_WANTED}q@|q@{_WANTED}",
)
_ANGLES = ("roll|phi", "pitch|theta", "yaw|psi|heading")


def position_columns(table: Table) -> list[Column]:
    return table.find_axes(_POSITION)


def attitudes(table: Table) -> Array | None:
    """Unit quaternions (w, x, y, z), from four columns or from angles. NaN where a row has none."""
    if columns := table.find_axes(_QUATERNION, "wxyz"):
        return normalised(table.numbers(columns))
    if columns := table.find_axes(_QUATERNION[:1], "0123"):
        table.notes.append(f"{columns[0]} is read as the quaternion's w.")
        return normalised(table.numbers(columns))
    if partial := table.matching(_QUATERNION[0].replace("@", "[wxyz]")):
        raise table.error(f"it has {partial[0]}, but not all of qw, qx, qy and qz.")
    quaternions = None
    for axis, names in enumerate(_ANGLES, start=1):
        if column := table.find(f"({names})(angle)?", f"{_WANTED}({names})|({names}){_WANTED}"):
            half_rad = _angles_rad(table, column) / 2
            turn = np.zeros((len(table), 4))
            turn[:, 0], turn[:, axis] = np.cos(half_rad), np.sin(half_rad)
            quaternions = turn if quaternions is None else multiply(turn, quaternions)
    return quaternions


def normalised(quaternions: Array) -> Array:
    """NaN for one that is far from unit length, such as the zeros of lost tracking."""
    lengths = np.linalg.norm(np.clip(quaternions, -10, 10), axis=1, keepdims=True)
    return quaternions / np.where(np.abs(lengths - 1) < 0.1, lengths, np.nan)


def _angles_rad(table: Table, column: Column) -> Array:
    angles = table.in_si([column], "angle", "rad")[:, 0]
    known = angles[np.isfinite(angles)]
    if not column.unit and len(known):
        # A continuous angle in radians may grow past a turn, but only in small steps from within.
        steps = np.abs(np.diff(known, prepend=0.0))
        if steps.max() > 2 * np.pi + 0.1 or np.abs(known).max() > _LARGEST_BARE_RAD:
            raise table.error(
                f"{column} has no unit and reaches {np.abs(known).max():g}, which may be degrees. "
                f"Add '(deg)' or '(rad)' to its name."
            )
    return angles
