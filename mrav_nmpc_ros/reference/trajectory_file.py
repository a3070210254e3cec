"""Trajectory files. What the table holds decides its format, never the file's name."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path

import numpy as np
import numpy.typing as npt

from mrav_nmpc_ros.arrays import Array, ArrayLike, interpolate
from mrav_nmpc_ros.errors import InputError, check_type
from mrav_nmpc_ros.files.columns import Column
from mrav_nmpc_ros.files.poses import attitudes, normalised, position_columns
from mrav_nmpc_ros.files.table import Table, read_table
from mrav_nmpc_ros.model.rotations import without_sign_flips
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference.derivatives import is_derivative, smoothed_derivatives
from mrav_nmpc_ros.reference.outliers import running_median
from mrav_nmpc_ros.reference.polynomials import holds_polynomials, read_polynomials
from mrav_nmpc_ros.reference.sampled import SampledTrajectory
from mrav_nmpc_ros.reference.samples import Samples
from mrav_nmpc_ros.reference.waypoints import ACCELERATION_M_S2, Pace, through_waypoints

_VELOCITY = ("(v|vel|velocity|vlin|d)@|@(dot|vel)", "vrsr@|.*linearvelocity@|.*twistlinear@")
_ACCELERATION = ("(a|acc|accel|acceleration|alin|dd)@|@(ddot|acc)",)
_FORCE = ("(tool)?(f|force)@",)
_TOOL = ("tool@",)
_TUM_WIDTH = 8
_FURTHEST_M = 1e6
_LONGEST_INTERVAL_S = 600.0
_SAME_TIME_S = 1e-4
_STEP_M = 0.05
_IMPLIES_TIME = ".*(time|stamp|clock|duration|frame).*|secs?|dt|v(el)?[xyz]"


def load_trajectory(
    path: str | Path,
    time_scale: float = 1.0,
    offset: ArrayLike = (0.0, 0.0, 0.0),
    waypoint_speed: float = 1.5,
    waypoint_acceleration: float = ACCELERATION_M_S2,
    fastest_for: Config | None = None,
) -> SampledTrajectory:
    """Read time-stamped CSV, TUM text, Crazyswarm polynomials or bare waypoints.

    Its time counts from the file's start, and `Autopilot.follow` starts it at `engage`. Its `notes`
    say what was assumed in reading it, and its `jumps` where the position steps.

    Args:
        time_scale: Multiplies every duration, so 2 flies at half the speed.
        offset: Added to every position, in m.
        waypoint_speed: The top speed for a file without times, in m/s.
        waypoint_acceleration: The most acceleration for such a file, in m/s².
        fastest_for: A configuration. In place of the last two, such a file is then flown as fast as
            that vehicle and its `limits` allow.

    Raises:
        InputError: with the line or the column, and the mend.
    """
    check_type("time_scale", time_scale, Real, "a number")
    check_type("waypoint_speed", waypoint_speed, Real, "a number")
    check_type("waypoint_acceleration", waypoint_acceleration, Real, "a number")
    if not 1e-3 <= waypoint_speed <= 100:
        raise InputError(f"waypoint_speed is {waypoint_speed}: give 0.001 to 100 m/s.")
    if not 0.01 <= waypoint_acceleration <= 100:
        raise InputError(
            f"waypoint_acceleration is {waypoint_acceleration}: give 0.01 to 100 m/s²."
        )
    pace = Pace.fastest(fastest_for) if fastest_for else Pace(waypoint_speed, waypoint_acceleration)
    return read_samples(path, pace).trajectory(time_scale, offset)


def read_samples(path: str | Path, pace: Pace) -> Samples:
    table = read_table(path)
    if holds_polynomials(table):
        return read_polynomials(table)
    time, place, quaternions = _named(table) if table.has_header else _bare(table)
    positions_m = table.in_si(place, "length", "m")
    if (is_far := (np.abs(positions_m) > _FURTHEST_M).any(axis=1)).any():
        raise table.error(f"line {table.first_line(is_far)} is over {_FURTHEST_M:g} m away.")
    if quaternions is not None and np.isnan(quaternions[:, 0]).all():
        table.notes.append("No row has a usable attitude, so the attitude is left out.")
        quaternions = None
    of_tool = table.has_header and place == table.find_axes(_TOOL)
    if time is not None:
        samples = _timed(table, table.times_s(time), positions_m, quaternions)
        return replace(samples, of_tool=of_tool)
    if of_tool and any(table.find_axes(_FORCE, axis) for axis in "xyz"):
        raise table.error("it has forces but no times. Add a column 't (s)'.")
    points = positions_m if quaternions is None else np.hstack([positions_m, quaternions])
    if (has_gap := np.isnan(points).any(axis=1)).any():
        raise table.error(f"the waypoint on line {table.first_line(has_gap)} lacks a value.")
    samples = through_waypoints(positions_m, quaternions, pace, table.notes, table.error)
    return replace(samples, of_tool=of_tool)


def _named(table: Table) -> tuple[Column | None, Sequence[Column], Array | None]:
    place, time = table.find_axes(_TOOL) or position_columns(table), table.find_time()
    if not place:
        raise table.lacks("columns for x, y and z")
    if time is None and (timed := table.matching(_IMPLIES_TIME)):
        raise table.error(
            f"it has {timed[0]} but no time from the start. Name that column 't (s)', or leave "
            "only x, y, z and yaw to have it timed."
        )
    return time, place, attitudes(table)


def _bare(table: Table) -> tuple[Column | None, Sequence[Column], Array | None]:
    columns = table.columns
    if len(columns) == 3:
        return None, columns, None
    if len(columns) == _TUM_WIDTH:
        quaternions = normalised(table.numbers([columns[7], *columns[4:7]]))
        if np.isfinite(quaternions[:, 0]).mean() > 0.5:
            table.notes.append("It has no header, and is read as TUM: t x y z qx qy qz qw.")
            return columns[0], columns[1:4], quaternions
    raise table.error(
        f"it has {len(columns)} columns and no header, and is neither waypoints (x, y, z), TUM "
        "(t x y z qx qy qz qw) nor Crazyswarm's 33. Add a row of names, such as t,x,y,z."
    )


def _timed(table: Table, times_s: Array, positions_m: Array, quaternions: Array | None) -> Samples:
    kept = _usable_rows(table, times_s, positions_m, quaternions)
    times_s = times_s[kept] - times_s[kept[0]]
    positions_m = positions_m[kept]
    if quaternions is not None:
        quaternions = _bridged(times_s, quaternions[kept])

    def fits(values: Array, slopes: Array) -> bool:
        return bool((np.abs(slopes) < _FURTHEST_M).all()) and is_derivative(times_s, values, slopes)

    def given(patterns: Sequence[str], quantity: str, unit: str, of: Array | None) -> Array | None:
        if of is None or not (columns := table.find_axes(patterns)):
            return None
        slopes = table.in_si(columns, quantity, unit)[kept]
        # A few wrong samples are mended later, and are no reason to drop the rest.
        if fits(of, slopes) or (
            np.isfinite(slopes).all() and fits(running_median(of), running_median(slopes))
        ):
            return slopes
        table.notes.append(
            f"Its {quantity} has gaps or does not fit its positions, and is derived instead."
        )
        return None

    velocities = given(_VELOCITY, "velocity", "m/s", positions_m)
    accelerations = given(_ACCELERATION, "acceleration", "m/s²", velocities)
    if accelerations is None and (smoothed := smoothed_derivatives(times_s, positions_m)):
        table.notes.append("Its positions are noisy or rounded: the derivatives are smoothed.")
        smooth_velocities, accelerations = smoothed
        if velocities is None:
            velocities = smooth_velocities
    motion = times_s, positions_m, velocities, accelerations
    return Samples(*motion, quaternions, table.notes, _forces_n(table, kept))


def _forces_n(table: Table, kept: npt.NDArray[np.intp]) -> Array | None:
    """Only beside the tool's positions: elsewhere, such columns are as likely a logged thrust."""
    axes = [table.find_axes(_FORCE, axis) if table.has_header else [] for axis in "xyz"]
    has_tool = table.has_header and table.find_axes(_TOOL)
    if not any(axes):
        if has_tool:
            table.notes.append("The tool exerts no force: that takes force_x, force_y or force_z.")
        return None
    if not has_tool:
        table.notes.append("Its forces are left out: they go with tool_x, tool_y and tool_z.")
        return None
    absent = np.zeros((len(table), 1))
    forces_n = np.hstack([table.in_si(axis, "force", "N") if axis else absent for axis in axes])
    is_bad = np.zeros(len(forces_n), dtype=bool)
    is_bad[kept] = ~np.isfinite(forces_n[kept]).all(axis=1)
    if is_bad.any():
        raise table.error(f"line {table.first_line(is_bad)} lacks a force. Write 0 for none.")
    return forces_n[kept]


def _usable_rows(
    table: Table, times_s: Array, positions_m: Array, quaternions: Array | None
) -> npt.NDArray[np.intp]:
    """Indices of the rows to fly."""
    is_whole = np.isfinite(times_s) & np.isfinite(positions_m).all(axis=1)
    if quaternions is not None:  # motion capture that has lost the body sends zeros
        is_whole &= np.isfinite(quaternions[:, 0]) | positions_m.any(axis=1)
    kept = np.flatnonzero(is_whole)
    if not len(kept):
        raise table.error("no row has both a time and a position.")
    if len(kept) < len(table):
        table.notes.append(
            f"Rows without a time or a position are left out: {len(table) - len(kept)}, the first "
            f"on line {table.first_line(~is_whole)}."
        )
    intervals_s = np.diff(times_s[kept])
    if (is_wrong := (intervals_s < 0) | (intervals_s > _LONGEST_INTERVAL_S)).any():
        at = np.argmax(is_wrong)
        mend = "Sort the rows" if intervals_s[at] < 0 else "Check it, and the unit of time"
        raise table.error(
            f"the time changes by {intervals_s[at]:.6g} s on line "
            f"{table.line_numbers[kept[at + 1]]}. {mend}."
        )
    repeats = intervals_s < _SAME_TIME_S
    if len(repeats) and repeats.mean() > 0.9:
        raise table.error("its times hardly rise. Check their unit and their number of digits.")
    # A lone repeat with another position is how a step is written.
    steps = (intervals_s == 0) & (np.abs(np.diff(positions_m[kept], axis=0)).max(axis=1) > _STEP_M)
    steps &= ~np.r_[True, repeats[:-1]] & ~np.r_[repeats[1:], False]
    if (dropped := repeats & ~steps).any():
        table.notes.append(f"Rows that repeat a time are left out: {dropped.sum()}.")
    return kept[np.append(True, ~dropped)]


def _bridged(times_s: Array, quaternions: Array) -> Array | None:
    """With the missing ones interpolated."""
    is_known = np.isfinite(quaternions[:, 0])
    if is_known.all():
        return quaternions
    if not is_known.any():
        return None
    bridged = interpolate(times_s, times_s[is_known], without_sign_flips(quaternions[is_known]))
    return bridged / np.linalg.norm(bridged, axis=1, keepdims=True)
