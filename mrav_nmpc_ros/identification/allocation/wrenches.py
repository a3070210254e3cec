"""The two sides of the Newton-Euler equations, from a log: rotor forces, and the body's wrench.

Both sides pass through the same filter, so that it changes the noise and not the equation.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.identification.measurements.flight_data import FlightData
from mrav_nmpc_ros.identification.measurements.signals import (
    Mask,
    Series,
    deviation,
    low_pass,
    widened,
)
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2, Platform
from mrav_nmpc_ros.model.rotations import rotation_between, without_sign_flips

CUTOFF_HZ = 2.0

_SHORTEST_S = 4.0
_SLOWEST_GRID_HZ = 50.0
_FASTEST_GRID_HZ = 200.0
_SAMPLES_PER_PERIOD = 8  # at the cut-off, of the slowest signal
_PREFILTER = 3  # times the cut-off: ahead of differentiating, and too high to change the result
_RINGING_PERIODS = 1.5  # how far the filter carries a gap or a touchdown
_LONGEST_GAP_S = 0.12
_LONGEST_DELAY_S = 0.06
_DELAY_SAMPLES = 20_000


@dataclass(frozen=True, eq=False)
class Wrenches:
    """A row for each instant of free flight. The wrench is a force and a torque, body frame."""

    times_s: Array
    rate_hz: float
    cutoff_hz: float
    rotor_forces_n: Array
    #: The variance of each rotor's force that is measurement noise.
    noise_n2: Array
    wrenches: Array
    #: For air drag. It has no columns where the log has no pose.
    velocities_body_m_s: Array
    #: How much later than the motion the speeds are stamped.
    speed_delay_s: float
    spikes: int
    ground_s: float


def measure_wrenches(
    data: FlightData, platform: Platform, cutoff_hz: float = CUTOFF_HZ
) -> Wrenches:
    speeds, spikes = _clean_speeds(data.speeds)
    motion = _clean_pose(data.pose) if data.pose else data.imu
    assert motion
    rate_hz = float(np.clip(motion.rate_hz, _SLOWEST_GRID_HZ, _FASTEST_GRID_HZ))
    slowest_hz = min(series.rate_hz for series in (motion, *speeds))
    cutoff_hz = min(cutoff_hz, slowest_hz / _SAMPLES_PER_PERIOD)
    times_s, is_gap = _grid(motion, rate_hz)
    for series in (motion, *speeds):
        is_gap |= ~series.covers(times_s, _LONGEST_GAP_S)
    _require_flight(~is_gap, rate_hz, "has motion and every rotor's speed together")

    samples = _decimated(motion, rate_hz).at(times_s)
    prefilter_hz = _PREFILTER * cutoff_hz
    if data.pose:
        specific_force, rates, velocities = _differentiate(samples, prefilter_hz, rate_hz)
    else:
        specific_force = samples[:, :3]
        rates = low_pass(samples[:, 3:], prefilter_hz, rate_hz)
        velocities = np.zeros((len(samples), 0))
    momenta = rates @ platform.inertia_kg_m2
    torques = np.gradient(momenta, 1 / rate_hz, axis=0) + np.cross(rates, momenta)
    wrenches = np.hstack([platform.mass_kg * specific_force, torques])

    measured = np.hstack([_decimated(series, rate_hz).at(times_s) for series in speeds])
    raw_forces_n = platform.actuators.force(measured)
    wrenches -= _servo_share(data, platform, times_s, raw_forces_n)
    forces_n = low_pass(raw_forces_n, cutoff_hz, rate_hz)
    wrenches = low_pass(wrenches, cutoff_hz, rate_hz)

    on_ground = _on_ground(data, platform, times_s, forces_n, samples, velocities)
    is_free = ~widened(is_gap | on_ground, _RINGING_PERIODS * rate_hz / cutoff_hz)
    _require_flight(is_free, rate_hz, "is of free flight, clear of the ground and of gaps")
    delay_s = _speed_delay_s(forces_n, wrenches, is_free, rate_hz)
    delayed = Series(np.arange(len(times_s)) / rate_hz, forces_n)
    free = np.flatnonzero(is_free)
    return Wrenches(
        times_s=times_s[free] - motion.times_s[0],
        rate_hz=rate_hz,
        cutoff_hz=cutoff_hz,
        rotor_forces_n=delayed.at(free / rate_hz + delay_s),
        noise_n2=_force_noise_n2(speeds, platform, measured[free], cutoff_hz),
        wrenches=wrenches[free],
        velocities_body_m_s=velocities[free],
        speed_delay_s=delay_s,
        spikes=spikes,
        ground_s=float(on_ground.sum() / rate_hz),
    )


def _require_flight(usable: Mask, rate_hz: float, what: str) -> None:
    if usable.sum() < _SHORTEST_S * rate_hz:
        raise InputError(
            f"Only {usable.sum() / rate_hz:.1f} s of the log {what}. It takes {_SHORTEST_S:g} s at "
            "the least: fly `reference.shape: excitation`."
        )


def _clean_speeds(speeds: list[Series]) -> tuple[list[Series], int]:
    cleaned, spikes = [], 0
    for series in speeds:
        series = series.without_repeats(_LONGEST_GAP_S)
        typical = float(np.quantile(series.values, 0.9))
        kept = series.without_spikes(0.15 * typical)
        kept = kept.where(kept.values[:, 0] <= 4 * typical)  # a burst outlasts the median's window
        cleaned.append(kept)
        spikes += len(series) - len(kept)
    return cleaned, spikes


def _clean_pose(pose: Series) -> Series:
    values = np.hstack([pose.values[:, :3], without_sign_flips(pose.values[:, 3:])])
    pose = Series(pose.times_s, values).without_repeats(_LONGEST_GAP_S).without_spikes(0.05)
    # A pose that stands to the last digit for longer has been frozen, or is on the ground.
    return pose.without_repeats(np.inf) if np.ptp(pose.values, axis=0).any() else pose


def _grid(motion: Series, rate_hz: float) -> tuple[Array, Mask]:
    """Even times over each stretch that has data, end to end, and where the stretches join."""
    breaks = np.flatnonzero(np.diff(motion.times_s) > 1.0)
    starts_s = motion.times_s[np.append(0, breaks + 1)]
    ends_s = motion.times_s[np.append(breaks, -1)]
    stretches = [
        start_s + np.arange(int((end_s - start_s) * rate_hz) + 1) / rate_hz
        for start_s, end_s in zip(starts_s, ends_s, strict=True)
    ]
    times_s = np.concatenate(stretches)
    return times_s, np.diff(times_s, prepend=-np.inf) > 1.5 / rate_hz


def _decimated(series: Series, rate_hz: float) -> Series:
    """Means over blocks, so that the vibration in a fast signal does not alias onto the grid."""
    size = round(series.rate_hz / rate_hz)
    if size < 2:
        return series
    count = len(series) // size
    times_s = series.times_s[: count * size].reshape(count, size).mean(axis=1)
    return Series(times_s, series.values[: count * size].reshape(count, size, -1).mean(axis=1))


def _differentiate(poses: Array, cutoff_hz: float, rate_hz: float) -> tuple[Array, Array, Array]:
    """Specific force, body rate and velocity, all in the body frame."""
    poses = low_pass(poses, cutoff_hz, rate_hz)
    quaternions = poses[:, 3:] / np.linalg.norm(poses[:, 3:], axis=1, keepdims=True)
    to_body = Rotation.from_quat(quaternions[:, [1, 2, 3, 0]]).inv()
    ends = ((1, 1), (0, 0))
    accelerations = np.pad(np.diff(poses[:, :3], 2, axis=0), ends, "edge") * rate_hz**2
    rates = np.pad(rotation_between(quaternions[:-2], quaternions[2:]), ends, "edge") * rate_hz / 2
    velocities = np.gradient(poses[:, :3], 1 / rate_hz, axis=0)
    return to_body.apply(accelerations + [0, 0, GRAVITY_M_S2]), rates, to_body.apply(velocities)


def _servo_share(
    data: FlightData, platform: Platform, times_s: Array, forces_n: Array
) -> Array | float:
    """What the servos add to the wrench, by the geometry: the matrix is for angles of zero."""
    if not platform.servos:
        return 0.0
    low_rad, high_rad = platform.servo_range_rad
    if data.servo_angles and data.servo_angles.values.shape[1] == len(platform.servos):
        angles_rad = data.servo_angles.at(times_s)
    elif np.array_equal(low_rad, high_rad):
        angles_rad = low_rad[None]
    else:
        raise InputError("This vehicle has tilt servos, and the log does not have their angles.")
    tilts = angles_rad @ np.array([platform.rotor_tilts(unit) for unit in np.eye(len(low_rad))])
    _, cosine, sine = platform.allocation_terms
    return (forces_n * (np.cos(tilts) - 1)) @ cosine.T + (forces_n * np.sin(tilts)) @ sine.T


def _on_ground(
    data: FlightData,
    platform: Platform,
    times_s: Array,
    forces_n: Array,
    samples: Array,
    velocities: Array,
) -> Mask:
    thrust_n = forces_n.sum(axis=1)
    # Relative to the log's own thrust, since the configured coefficient may be well off.
    is_idle = thrust_n < 0.5 * min(platform.weight_n, np.quantile(thrust_n, 0.99))
    if not data.pose:
        # Only the ground can hold up a vehicle whose rotors are idling.
        on_ground = is_idle & (np.linalg.norm(samples[:, :3], axis=1) > 0.8 * GRAVITY_M_S2)
        if data.landed:
            latest = (data.landed.times_s.searchsorted(times_s, "right") - 1).clip(0)
            on_ground |= data.landed.values[latest, 0] > 0
        return on_ground
    heights_m = samples[:, 2]
    on_ground = is_idle & (np.linalg.norm(velocities, axis=1) < 0.1)
    lowest_m = np.quantile(heights_m, 0.001)
    margin_m = max(0.1, platform.radius_m / 2)
    starts_or_ends_lowest = min(heights_m[[0, -1]]) < lowest_m + 0.05
    flies_higher = lowest_m + 0.05 < np.median(heights_m) - 0.2
    rests_there = (heights_m[on_ground] < lowest_m + margin_m).any()
    if rests_there or (starts_or_ends_lowest and flies_higher):
        on_ground |= heights_m < lowest_m + margin_m  # ground effect reaches this high
    return on_ground


def _speed_delay_s(forces_n: Array, wrenches: Array, is_free: Mask, rate_hz: float) -> float:
    """The shift between the two sides that leaves the least unexplained."""
    reach = round(_LONGEST_DELAY_S * rate_hz)
    rows = np.flatnonzero(is_free[reach : len(is_free) - reach]) + reach
    rows = rows[:: len(rows) // _DELAY_SAMPLES + 1]
    shifts = np.arange(-reach, reach + 1)
    costs = []
    for shift in shifts:
        forces = forces_n[rows + shift]
        errors = wrenches[rows] - forces @ np.linalg.lstsq(forces, wrenches[rows], rcond=None)[0]
        costs.append(np.log(np.abs(errors).mean(axis=0) + 1e-12).sum())
    best = int(np.argmin(costs))
    if best in (0, len(shifts) - 1):
        return 0.0  # no minimum: the flight is too calm to tell
    before, at, after = costs[best - 1 : best + 2]
    vertex = (before - after) / (2 * (before - 2 * at + after) + 1e-12)  # of their parabola
    return float(shifts[best] + vertex) / rate_hz


def _force_noise_n2(
    speeds: list[Series], platform: Platform, flown_rad_s: Array, cutoff_hz: float
) -> Array:
    """White noise shows in third differences, and the filter passes its share of the band."""
    typical_rad_s = np.median(flown_rad_s, axis=0)
    variances = []
    for series, typical in zip(speeds, typical_rad_s, strict=True):
        turning = series.values[series.values[:, 0] >= 0.5 * typical, 0]
        white = deviation(np.diff(turning, 3)) ** 2 / 20  # 1² + 3² + 3² + 1²
        variances.append(white * 2 * cutoff_hz / series.rate_hz)
    return platform.actuators.force_slope(typical_rad_s) ** 2 * np.array(variances)
