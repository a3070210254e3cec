"""Crazyswarm's pieces: a duration, then rising coefficients for each of x, y, z and yaw."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import polynomial

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.files.columns import Column
from mrav_nmpc_ros.files.table import Table
from mrav_nmpc_ros.model.rotations import from_yaw
from mrav_nmpc_ros.reference.samples import Samples

_BARE_WIDTH = 33  # a duration, and eight terms for each axis
_LONGEST_S = 20_000.0
_SHORTEST_PIECE_S = 1e-4
_SPACING_S = 0.01
_AXES = ("x", "y", "z", "yaw")


def holds_polynomials(table: Table) -> bool:
    if table.has_header:
        return bool(table.matching("x0") and table.matching("x1"))
    return len(table.columns) == _BARE_WIDTH


def read_polynomials(table: Table) -> Samples:
    duration, *terms = _columns(table) if table.has_header else table.columns
    durations_s = table.in_si([duration], "time", "s")[:, 0]
    values = table.numbers(terms)
    is_whole = (np.abs(values) < 1e15).all(axis=1) & (durations_s > _SHORTEST_PIECE_S)
    if not is_whole.all():
        line = table.first_line(~is_whole)
        raise table.error(f"line {line} needs a positive duration and every coefficient.")
    axes = 3 if table.has_header and not table.matching("yaw0") else 4
    pieces = values.reshape(len(table), axes, -1)
    pieces[:, :3] *= table.factor(terms[0], "length", "m")
    if axes == 4:
        pieces[:, 3] *= table.factor(terms[-1], "angle", "rad")
    return sample_pieces(durations_s, pieces, table.notes, table.error)


def sample_pieces(
    durations_s: Array, pieces: Array, notes: list[str], error: Callable[[str], Exception]
) -> Samples:
    """`pieces` has the shape (pieces, axes, terms). A fourth axis is the yaw."""
    if durations_s.sum() > _LONGEST_S:
        raise error(
            f"it would last {durations_s.sum():.3g} s, over the limit of {_LONGEST_S:g} s. "
            "Check its units."
        )
    ends_s = np.cumsum(durations_s)
    times_s, values = [], []
    for start_s, end_s, piece in zip([0.0, *ends_s], ends_s, pieces, strict=False):
        times_s.append(np.linspace(start_s, end_s, math.ceil((end_s - start_s) / _SPACING_S) + 1))
        derivatives = (polynomial.polyder(piece.T, order) for order in range(3))
        values.append([polynomial.polyval(times_s[-1] - start_s, terms) for terms in derivatives])
    position, velocity, acceleration = np.concatenate(values, axis=2).transpose(0, 2, 1)
    # A yaw that is zero throughout was never planned: the vehicle keeps its own.
    quaternions = from_yaw(position[:, 3]) if position[:, 3:].any() else None
    motion = position[:, :3], velocity[:, :3], acceleration[:, :3]
    return Samples(np.concatenate(times_s), *motion, quaternions, notes)


def _columns(table: Table) -> list[Column]:
    count = len(table.matching(r"x\d+"))
    axes = _AXES if table.matching(r"yaw\d+") else _AXES[:3]
    columns = []
    for key in ["duration|dt|t", *(f"{axis}{power}" for axis in axes for power in range(count))]:
        if (column := table.find(key)) is None:
            raise table.lacks(f"column for {key.partition('|')[0]}")
        columns.append(column)
    return columns
