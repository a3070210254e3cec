"""Bare waypoints, made smooth and timed."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike, interpolate
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.feasibility import is_within_the_rotors
from mrav_nmpc_ros.reference.limits import FAR_M, steady_acceleration_m_s2
from mrav_nmpc_ros.reference.polynomials import sample_pieces
from mrav_nmpc_ros.reference.sampled import SampledTrajectory
from mrav_nmpc_ros.reference.samples import UP_M_S2, Samples

MAX_WAYPOINTS = 20_000
ACCELERATION_M_S2 = 2.0

_YAW_RATE_RAD_S = 1.0
_LONGEST_LEG_M = 2.0
_SAME_POINT = 1e-4
_PATH_SPACING_M = 0.3
# For the fastest flight. It takes this much longer than the rotors allow, to leave thrust for
# feedback and for drag that is not known.
_SPARE, _STEEPEST_DEG, _FASTEST_M_S, _FASTEST_RAD_S = 1.15, 70.0, 20.0, 2.0


class Pace(NamedTuple):
    speed_m_s: float
    acceleration_m_s2: float = ACCELERATION_M_S2
    #: If given, the acceleration is only a first guess, and this vehicle's limits decide.
    fastest_for: Config | None = None

    @staticmethod
    def of(config: Config) -> "Pace":
        if config["reference.fastest"]:
            return Pace.fastest(config)
        wanted_m_s2 = config["reference.acceleration"] or ACCELERATION_M_S2
        return Pace(
            min(config["reference.speed"], config["limits.speed"] or math.inf),
            min(wanted_m_s2, _tilted_m_s2(config)),
        )

    @staticmethod
    def fastest(config: Config) -> "Pace":
        speed_m_s = config["limits.speed"] or _FASTEST_M_S
        return Pace(speed_m_s, steady_acceleration_m_s2(config), config)


def waypoint_trajectory(
    config: Config, points_m: ArrayLike, quaternions: Array | None = None, heading_rad: float = 0.0
) -> SampledTrajectory:
    """Along a planner's path, from rest to rest. `heading_rad` serves if it has no attitudes."""
    points = np.array(points_m, dtype=float).reshape(-1, 3)
    attitudes = np.zeros(0) if quaternions is None else np.asarray(quaternions, dtype=float)
    if not (len(points) and (np.abs(points) < FAR_M).all() and np.isfinite(attitudes).all()):
        raise InputError("The path is empty, or has a pose that is not finite.")
    # A planner's points are dense, and often on a grid. To pass through each would take a crawl.
    kept = [0]
    for index, point in enumerate(points):
        if min(math.dist(point, points[other]) for other in (kept[-1], -1)) >= _PATH_SPACING_M:
            kept.append(index)
    kept.append(len(points) - 1)
    samples = through_waypoints(
        points[kept],
        None if quaternions is None else attitudes[kept],
        Pace.of(config),
        [],
        lambda problem: InputError(f"The path cannot be used: {problem}"),
    )
    return samples.trajectory(heading_rad=heading_rad)


def through_waypoints(
    points_m: Array,
    quaternions: Array | None,
    pace: Pace,
    notes: list[str],
    error: Callable[[str], Exception],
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
        return Samples(np.zeros(1), points_m[:1], quaternions=first, notes=notes)

    # Points along the long legs keep the path from swinging wide of them.
    parts = np.ceil(_lengths_m(points) / _LONGEST_LEG_M).clip(1, 50)
    places = np.append(0, np.cumsum(parts))
    if places[-1] > MAX_WAYPOINTS:
        raise error(f"it has no times, and over the limit of {MAX_WAYPOINTS} waypoints.")
    points = interpolate(np.arange(places[-1] + 1), places, points)
    durations_s = _first_guess_s(points, pace.speed_m_s, pace.acceleration_m_s2)
    at_rest = [(order, np.zeros(points.shape[1])) for order in (1, 2)]
    knots_s = np.append(0, np.cumsum(durations_s))
    spline = make_interp_spline(knots_s, points, k=5, bc_type=(at_rest, at_rest))

    probes_s = (knots_s[:-1, None] + durations_s[:, None] * np.linspace(0, 1, 40)).ravel()
    top_m_s = np.linalg.norm(spline(probes_s, 1)[:, :3], axis=1).max()
    top_m_s2 = np.linalg.norm(spline(probes_s, 2)[:, :3], axis=1).max()
    if pace.fastest_for:
        top_rad_s = np.abs(spline(probes_s, 1)[:, 3:]).max(initial=0)
        least = max(top_m_s / pace.speed_m_s, top_rad_s / _FASTEST_RAD_S)
        stretch = max(least, _least_stretch(pace.fastest_for, spline, knots_s[-1]))
    else:
        stretch = max(1.0, top_m_s / pace.speed_m_s, math.sqrt(top_m_s2 / pace.acceleration_m_s2))
    terms = [spline(knots_s[:-1], k) / (math.factorial(k) * stretch**k) for k in range(6)]
    notes.append(
        f"It has no times. Its {len(points_m)} waypoints are joined smoothly, at up to "
        f"{top_m_s / stretch:.2g} m/s and {top_m_s2 / stretch**2:.2g} m/s²."
    )
    return sample_pieces(durations_s * stretch, np.stack(terms, axis=2), notes, error)


def _least_stretch(config: Config, spline: Any, duration_s: float) -> float:
    """What to multiply the spline's times by, for the rotors and the tilt limit."""
    times_s = np.linspace(0, duration_s, min(max(round(duration_s / 0.02), 50), 100_000))
    table = np.tile(rows.at_rest(np.zeros(3)), (len(times_s), 1))
    velocities, accelerations = (spline(times_s, order)[:, :3] for order in (1, 2))
    upright = math.cos(math.radians(min(config["limits.tilt_deg"] or 90, _STEEPEST_DEG)))
    fails, passes = 0.2, 50.0
    while passes > 1.01 * fails:
        stretch = math.sqrt(fails * passes)
        table[:, rows.VELOCITY] = velocities / stretch
        table[:, rows.ACCELERATION] = accelerations / stretch**2
        thrusts = accelerations / (_SPARE * stretch) ** 2 + UP_M_S2
        is_upright = (thrusts[:, 2] >= upright * np.linalg.norm(thrusts, axis=1)).all()
        is_flyable = is_upright and is_within_the_rotors(config.platform, times_s * stretch, table)
        fails, passes = (fails, stretch) if is_flyable else (stretch, passes)
    return _SPARE * passes


def _tilted_m_s2(config: Config) -> float:
    """The level acceleration at the tilt limit."""
    return GRAVITY_M_S2 * math.tan(math.radians(min(config["limits.tilt_deg"] or 89, 89)))


def _lengths_m(points: Array) -> Array:
    return np.linalg.norm(np.diff(points[:, :3], axis=0), axis=1)


def _first_guess_s(points: Array, speed_m_s: float, acceleration_m_s2: float) -> Array:
    """Each leg's time, for a vehicle that slows for the corners and the ends."""
    lengths_m = np.maximum(_lengths_m(points), _SAME_POINT)
    directions = np.diff(points[:, :3], axis=0) / lengths_m[:, None]
    turns = np.linalg.norm(np.diff(directions, axis=0), axis=1)
    radii_m = np.minimum(lengths_m[:-1], lengths_m[1:]) / np.maximum(turns, 1e-9)
    budget_m_s2 = acceleration_m_s2 / 2  # the rest is for the smoothing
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
