"""The two sides of the Newton-Euler equations, from a log: rotor forces, and the body's wrench.

Both sides pass through the same filter, so that it changes the noise and not the equation.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.identification.measurements.ground import find_ground
from mrav_nmpc_ros.identification.measurements.recording import Recording
from mrav_nmpc_ros.identification.measurements.resampling import (
    LONGEST_GAP_S,
    clean_pose,
    clean_speeds,
    decimated,
    differentiate,
    even_grid,
    require_flight,
    rotor_tilts_rad,
)
from mrav_nmpc_ros.identification.measurements.signals import (
    Mask,
    Series,
    low_pass,
    white_noise,
    widened,
)
from mrav_nmpc_ros.model.platform import Platform

CUTOFF_HZ = 2.0

_SLOWEST_GRID_HZ = 50.0
_FASTEST_GRID_HZ = 200.0
_SAMPLES_PER_PERIOD = 8  # at the cut-off, of the slowest signal
_PREFILTER = 3  # times the cut-off: ahead of differentiating, and too high to change the result
_RINGING_PERIODS = 1.5  # how far the filter carries a gap or a touchdown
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


def measure_wrenches(data: Recording, platform: Platform, cutoff_hz: float = CUTOFF_HZ) -> Wrenches:
    speeds, spikes = clean_speeds(data.speeds)
    motion = clean_pose(data.pose) if data.pose else data.imu
    assert motion
    rate_hz = float(np.clip(motion.rate_hz, _SLOWEST_GRID_HZ, _FASTEST_GRID_HZ))
    slowest_hz = min(series.rate_hz for series in (motion, *speeds))
    cutoff_hz = min(cutoff_hz, slowest_hz / _SAMPLES_PER_PERIOD)
    times_s, is_gap = even_grid(motion, rate_hz)
    for series in (motion, *speeds):
        is_gap |= ~series.covers(times_s, LONGEST_GAP_S)
    require = partial(require_flight, rate_hz, "so fly `reference.shape: excitation`")
    require(~is_gap, "has motion and every rotor's speed together")

    samples = decimated(motion, rate_hz).at(times_s)
    prefilter_hz = _PREFILTER * cutoff_hz
    if data.pose:
        specific_force, rates, velocities = differentiate(samples, prefilter_hz, rate_hz)
    else:
        specific_force = samples[:, :3]
        rates = low_pass(samples[:, 3:], prefilter_hz, rate_hz)
        velocities = np.zeros((len(samples), 0))
    momenta = rates @ platform.inertia_kg_m2
    torques = np.gradient(momenta, 1 / rate_hz, axis=0) + np.cross(rates, momenta)
    wrenches = np.hstack([platform.mass_kg * specific_force, torques])

    measured = np.hstack([decimated(series, rate_hz).at(times_s) for series in speeds])
    raw_forces_n = platform.actuators.force(measured)
    wrenches -= _servo_share(data, platform, times_s, raw_forces_n)
    forces_n = low_pass(raw_forces_n, cutoff_hz, rate_hz)
    wrenches = low_pass(wrenches, cutoff_hz, rate_hz)

    on_ground = find_ground(data.landed, platform, times_s, forces_n, samples, velocities)
    is_free = ~widened(is_gap | on_ground, _RINGING_PERIODS * rate_hz / cutoff_hz)
    require(is_free, "is of free flight, clear of the ground and of gaps")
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


def _servo_share(
    data: Recording, platform: Platform, times_s: Array, forces_n: Array
) -> Array | float:
    """What the servos add to the wrench, by the geometry: the matrix is for angles of zero."""
    if not platform.servos:
        return 0.0
    tilts = rotor_tilts_rad(data.servo_angles, platform, times_s)
    _, cosine, sine = platform.allocation_terms
    return (forces_n * (np.cos(tilts) - 1)) @ cosine.T + (forces_n * np.sin(tilts)) @ sine.T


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
    """The filter passes its share of the band."""
    typical_rad_s = np.median(np.abs(flown_rad_s), axis=0)
    variances = []
    for series, typical in zip(speeds, typical_rad_s, strict=True):
        turning = series.values[np.abs(series.values[:, 0]) >= 0.5 * typical, 0]
        variances.append(white_noise(turning) ** 2 * 2 * cutoff_hz / series.rate_hz)
    return platform.actuators.force_slope(typical_rad_s) ** 2 * np.array(variances)
