"""A trajectory from samples, with the derivatives that they lack filled in."""

from typing import Any, NamedTuple

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.model.rotations import rotation_between, without_sign_flips
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.outliers import FEW, Mask, without_seams, without_spikes
from mrav_nmpc_ros.reference.repairs import Repair, seam_repairs, spike_repairs
from mrav_nmpc_ros.reference.trajectory import Trajectory

_MOST_SAMPLES = 2_000_000  # about 1.2 GB of coefficients
_LARGEST = 1e7
_LARGEST_MENDED = 1e100
_BULGES_S = 0.15
_SPARSE_S = 0.5  # samples further apart are waypoints, which start and end at rest
_INSTANT_S = 1e-5  # across less than this, even the smallest step would be a spike of velocity
# A jump is a move that the velocities miss by more than the noise and a hard manoeuvre could.
_NOISE_M = 0.02
_MANOEUVRE_M_S2 = 10.0


class _Derivative(NamedTuple):
    argument: str
    where: slice
    name: str
    unit: str
    #: A given one may always be off by this, and by this more for each second between samples.
    floor: float
    floor_per_s: float


class _Seam(NamedTuple):
    name: str
    unit: str
    #: In `unit`. A larger one is a step, which is meant.
    largest: float
    #: The acceleration, in SI units, under which differencing across it does no harm.
    least: float


_VELOCITY = _Derivative("velocities", rows.VELOCITY, "velocity", "m/s", 0.02, 4.0)
_ACCELERATION = _Derivative("accelerations", rows.ACCELERATION, "acceleration", "m/s²", 4.0, 15.0)
_BODY_RATE = _Derivative("body_rates", rows.BODY_RATE, "body rate", "rad/s", 0.05, 10.0)
_ANGULAR_ACCELERATION = _Derivative(
    "angular_accelerations", rows.ANGULAR_ACCELERATION, "angular acceleration", "rad/s²", 10, 200
)
_POSITION_SEAM = _Seam("position", "mm", 5.0, 3.0)
_ATTITUDE_SEAM = _Seam("attitude", "mrad", 20.0, 20.0)


class SampledTrajectory(Trajectory):
    """Positions, and optionally more, at rising times on the autopilot's clock.

    Missing derivatives are derived, and a step between two samples stays a step. A few given
    ones that contradict the samples around them are replaced, and `notes` says so. Without
    quaternions (w, x, y, z) the attitude is level and faces +x. A sample that is not finite ends
    the trajectory there, and `defect` says so. With `stamped=False` the times count from `engage`.

    `forces` are what the tool exerts, in the world frame. With `of_tool`, the positions and their
    derivatives are the tool's. See docs/physical-work.md.

    Raises:
        InputError: if the shapes disagree, the times do not rise, or there are over two million.
    """

    def __init__(
        self,
        times: ArrayLike,
        positions: ArrayLike,
        velocities: ArrayLike | None = None,
        accelerations: ArrayLike | None = None,
        quaternions: ArrayLike | None = None,
        body_rates: ArrayLike | None = None,
        angular_accelerations: ArrayLike | None = None,
        *,
        stamped: bool = True,
        forces: ArrayLike | None = None,
        of_tool: bool = False,
    ) -> None:
        times_s = _array("times", times, None).ravel()
        count = len(times_s)
        if count == 0:
            raise InputError("times is empty. Give at least one sample.")
        if count > _MOST_SAMPLES:
            raise InputError(f"times has {count:,} samples. Give at most {_MOST_SAMPLES:,}.")
        named = {
            "positions": positions,
            "velocities": velocities,
            "accelerations": accelerations,
            "quaternions": quaternions,
            "body_rates": body_rates,
            "angular_accelerations": angular_accelerations,
            "forces": forces,
        }
        given = {
            name: _array(name, values, (count, 4 if name == "quaternions" else 3))
            for name, values in named.items()
            if values is not None or name == "positions"
        }
        good, defect = _usable_samples(times_s, given)
        if good == 0:
            times_s = np.zeros(1)
            given = {"positions": np.zeros((1, 3))}
        else:
            times_s = times_s[:good]
            given = {name: values[:good] for name, values in given.items()}
        if len(backwards := np.flatnonzero(np.diff(times_s) < 1e-7)):
            at = backwards[0] + 1
            raise InputError(
                f"times must rise, but sample {at} is {times_s[at]} after {times_s[at - 1]}."
            )

        table, jumps, seams, repairs = _complete(times_s, given)
        super().__init__(times_s, _pieces(times_s, table, jumps | seams), table[-1], stamped)
        self.repairs, self.notes = repairs, [str(repair) for repair in repairs]
        self.defect = defect
        self.is_empty, self.of_tool = good == 0, bool(of_tool)
        if "forces" in given and given["forces"].any():
            self.forces_n, self.force_times_s = given["forces"], times_s - times_s[0]
            self.is_goal &= not np.ptp(self.forces_n, axis=0).any()
        self.jumps = [
            (float(times_s[i + 1]), float(np.linalg.norm(table[i + 1, :3] - table[i, :3])))
            for i in np.flatnonzero(jumps)
        ]


def _array(name: str, values: ArrayLike | None, shape: tuple[int, int] | None) -> Array:
    try:
        array = np.array(values, dtype=float, ndmin=2 if shape else 1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} is not an array of numbers.") from None
    if shape and array.shape != shape:
        raise InputError(
            f"{name} has the shape {array.shape}. Give {shape}: one row for each time."
        )
    return array


def _usable_samples(times_s: Array, given: dict[str, Array]) -> tuple[int, str]:
    """How many samples come before the first bad one, and what is wrong with that."""
    checks: dict[str, Any] = {"times": np.abs(times_s) < 1e12}
    for name, values in given.items():
        checks[name] = (np.abs(values) < _LARGEST).all(axis=1)
        is_derivative = name not in ("positions", "quaternions", "forces")
        if is_derivative and (~checks[name]).sum() <= min(FEW, len(values) // 4):  # to be mended
            checks[name] = (np.abs(values) < _LARGEST_MENDED).all(axis=1)
    if "quaternions" in given:
        checks["quaternions"] &= np.abs(given["quaternions"]).max(axis=1) > 1e-3
    bad = [(int(np.argmin(fine)), name) for name, fine in checks.items() if not fine.all()]
    if not bad:
        return len(times_s), ""
    index, name = min(bad)
    return index, f"sample {index} of its {name} is NaN, infinite or out of range"


def _complete(times_s: Array, given: dict[str, Array]) -> tuple[Array, Mask, Mask, list[Repair]]:
    """A full row for each sample; which intervals are jumps, and which seams; and the repairs."""
    intervals_s = np.diff(times_s)[:, None]
    table = np.tile(rows.at_rest(np.zeros(3)), (len(times_s), 1))
    table[:, rows.POSITION] = given["positions"]
    if "quaternions" in given:
        unit = given["quaternions"] / np.linalg.norm(given["quaternions"], axis=1, keepdims=True)
        table[:, rows.QUATERNION] = without_sign_flips(unit)
    repairs: list[Repair] = []

    def fill(kind: _Derivative, secants: Array, leeway: Array | float = 0.0) -> Array:
        if (slopes := given.get(kind.argument)) is None:
            slopes = _at_samples(intervals_s, secants)
        elif len(secants):
            floors = kind.floor + kind.floor_per_s * intervals_s + leeway
            floors = np.maximum(np.vstack([floors[:1], floors]), np.vstack([floors, floors[-1:]]))
            slopes, is_spike = without_spikes(times_s, slopes, secants, floors)
            repairs.extend(
                spike_repairs(times_s, given[kind.argument], is_spike, kind.name, kind.unit)
            )
        table[:, kind.where] = slopes = np.clip(slopes, -_LARGEST, _LARGEST)
        return slopes

    def fill_both(changes: Array, first: _Derivative, second: _Derivative, seam: _Seam) -> Mask:
        if not changes.any() and not given.keys() & {first.argument, second.argument}:
            return np.zeros(len(changes), dtype=bool)
        secants, is_seam = without_seams(intervals_s, changes / intervals_s, seam.least)
        if is_seam.any():
            sizes = 1e3 * (changes - secants * intervals_s)
            is_small = np.linalg.norm(sizes, axis=1, keepdims=True) < seam.largest
            is_noted = is_seam & is_small & (intervals_s > _INSTANT_S)
            repairs.extend(seam_repairs(times_s[1:], sizes, is_noted, seam.name, seam.unit))
        slopes = fill(first, secants)
        # Between waypoints it may speed up and slow down again, as the cubic through them does.
        bulges = 6 * np.abs(secants - (slopes[1:] + slopes[:-1]) / 2) / intervals_s
        fill(second, np.diff(slopes, axis=0) / intervals_s, bulges * (intervals_s > _BULGES_S))
        return np.asarray(is_seam.any(axis=1))

    moves_m, attitudes = np.diff(given["positions"], axis=0), table[:, rows.QUATERNION]
    seams = fill_both(moves_m, _VELOCITY, _ACCELERATION, _POSITION_SEAM)
    turns_rad = rotation_between(attitudes[:-1], attitudes[1:])
    fill_both(turns_rad, _BODY_RATE, _ANGULAR_ACCELERATION, _ATTITUDE_SEAM)

    velocities = table[:, rows.VELOCITY]
    explained_m = intervals_s * (velocities[1:] + velocities[:-1]) / 2
    unexplained_m = np.linalg.norm(moves_m - explained_m, axis=1)
    noise_m = np.where(intervals_s[:, 0] > _INSTANT_S, _NOISE_M, 0.0)
    jumps = unexplained_m > noise_m + _MANOEUVRE_M_S2 * intervals_s[:, 0] ** 2
    return table, jumps, seams, sorted(repairs)


def _at_samples(intervals_s: Array, slopes: Array) -> Array:
    """Derivatives at the samples, from the slopes between them. A spike is a step."""
    if not slopes.any():
        return np.zeros((len(slopes) + 1, 3))
    if len(slopes) == 1:
        return np.zeros((2, 3))  # two samples are a move from rest to rest
    # Each slope is compared with the median of up to five around it, so that an outlier, which
    # makes two spikes in a row, goes too.
    width = min(len(slopes), 5)
    first = np.clip(np.arange(len(slopes)) - width // 2, 0, len(slopes) - width)
    windows = first[:, None] + np.arange(width)
    sizes = np.linalg.norm(slopes, axis=1)
    medians = sizes[windows].argsort(axis=1)[:, (width - 1) // 2]
    usual = first + medians
    spikes = (sizes > 1.0 + 4 * sizes[usual]) & (intervals_s[:, 0] < _SPARSE_S)
    slopes = np.where(spikes[:, None], slopes[usual], slopes)

    before_s, after_s = intervals_s[:-1], intervals_s[1:]
    inner = (slopes[:-1] * after_s + slopes[1:] * before_s) / (before_s + after_s)
    ends = 2 * slopes[[0, -1]] - inner[[0, -1]]
    ends = ends * (intervals_s[[0, -1]] <= _SPARSE_S)
    return np.vstack([ends[0], inner, ends[1]])


def _pieces(times_s: Array, table: Array, steps: Mask) -> Array:
    """Cubic in position and straight in the rest. A step comes at its interval's end."""
    h = np.diff(times_s)[:, None]
    pieces = np.zeros((len(h), 4, rows.WIDTH))
    pieces[:, 0] = table[:-1]
    pieces[:, 1] = np.diff(table, axis=0) / h
    start, end = table[:-1, rows.VELOCITY], table[1:, rows.VELOCITY]
    mean = np.where(steps[:, None], (start + end) / 2, pieces[:, 1, rows.POSITION])
    square = (3 * mean - 2 * start - end) / h
    cube = (start + end - 2 * mean) / h**2
    pieces[:, 1:, rows.POSITION] = np.stack([start, square, cube], axis=1)
    pieces[:, 1:3, rows.VELOCITY] = np.stack([2 * square, 3 * cube], axis=1)
    return pieces
