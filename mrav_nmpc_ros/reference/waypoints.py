"""Bare waypoints, made smooth and timed."""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.files.table import Table
from mrav_nmpc_ros.reference.polynomials import sample_pieces
from mrav_nmpc_ros.reference.samples import Samples

MAX_WAYPOINTS = 20_000
ACCELERATION_M_S2 = 2.0

_YAW_RATE_RAD_S = 1.0
_LONGEST_LEG_M = 2.0
_SAME_POINT = 1e-4


def through_waypoints(
    table: Table, points_m: Array, quaternions: Array | None, speed_m_s: float
) -> Samples:
    """The least-jerk path from rest to rest, as fast as the speed and the acceleration allow."""
    from scipy.interpolate import make_interp_spline  # the control node must not load SciPy

    points = points_m
    if quaternions is not None:
        yaws_rad = np.unwrap(2 * np.arctan2(quaternions[:, 3], quaternions[:, 0]))
        points = np.column_stack([points_m, yaws_rad])
    points = points[np.append(True, np.abs(np.diff(points, axis=0)).max(axis=1) > _SAME_POINT)]
    if len(points) == 1:
        first = None if quaternions is None else quaternions[:1]
        return Samples(np.zeros(1), points_m[:1], quaternions=first, notes=table.notes)

    # Points along the long legs keep the path from swinging wide of them.
    parts = np.ceil(_lengths_m(points) / _LONGEST_LEG_M).clip(1, 50)
    places = np.append(0, np.cumsum(parts))
    if places[-1] > MAX_WAYPOINTS:
        raise table.error(f"it has no times, and over the limit of {MAX_WAYPOINTS} waypoints.")
    points = np.column_stack([np.interp(np.arange(places[-1] + 1), places, p) for p in points.T])
    durations_s = _first_guess_s(points, speed_m_s)
    at_rest = [(order, np.zeros(points.shape[1])) for order in (1, 2)]
    knots_s = np.append(0, np.cumsum(durations_s))
    spline = make_interp_spline(knots_s, points, k=5, bc_type=(at_rest, at_rest))

    probes_s = (knots_s[:-1, None] + durations_s[:, None] * np.linspace(0, 1, 40)).ravel()
    top_m_s = np.linalg.norm(spline(probes_s, 1)[:, :3], axis=1).max()
    top_m_s2 = np.linalg.norm(spline(probes_s, 2)[:, :3], axis=1).max()
    stretch = max(1.0, top_m_s / speed_m_s, math.sqrt(top_m_s2 / ACCELERATION_M_S2))
    terms = [spline(knots_s[:-1], k) / (math.factorial(k) * stretch**k) for k in range(6)]
    table.notes.append(
        f"It has no times. Its {len(points_m)} waypoints are joined smoothly, at up to "
        f"{speed_m_s:g} m/s and {ACCELERATION_M_S2:g} m/s²."
    )
    return sample_pieces(table, durations_s * stretch, np.stack(terms, axis=2))


def _lengths_m(points: Array) -> Array:
    return np.linalg.norm(np.diff(points[:, :3], axis=0), axis=1)


def _first_guess_s(points: Array, speed_m_s: float) -> Array:
    """Each leg's time, for a vehicle that slows for the corners and the ends."""
    lengths_m = np.maximum(_lengths_m(points), _SAME_POINT)
    directions = np.diff(points[:, :3], axis=0) / lengths_m[:, None]
    turns = np.linalg.norm(np.diff(directions, axis=0), axis=1)
    radii_m = np.minimum(lengths_m[:-1], lengths_m[1:]) / np.maximum(turns, 1e-9)
    budget_m_s2 = ACCELERATION_M_S2 / 2  # the rest is for the smoothing
    # The squared speed at each point: what its corner allows, then what can be reached from the
    # points before it, then what can be braked from for those after it.
    squares = np.r_[0, np.minimum(budget_m_s2 * radii_m, speed_m_s**2), 0]
    gain = 2 * budget_m_s2 * np.append(0, np.cumsum(lengths_m))
    squares = np.minimum.accumulate(squares - gain) + gain
    squares = np.minimum.accumulate((squares + gain)[::-1])[::-1] - gain
    speeds_m_s = np.sqrt(np.maximum(squares, 0))
    from_rest_m_s = np.minimum(np.sqrt(budget_m_s2 * lengths_m), speed_m_s) / 2
    mean_m_s = np.maximum((speeds_m_s[:-1] + speeds_m_s[1:]) / 2, from_rest_m_s)
    turning_s = 2 * np.abs(np.diff(points[:, 3:], axis=0)).sum(axis=1) / _YAW_RATE_RAD_S
    return np.maximum(lengths_m / mean_m_s, turning_s)
