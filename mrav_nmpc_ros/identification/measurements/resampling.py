"""From a flight's signals as they were logged to clean ones at even times."""

import numpy as np
from scipy.spatial.transform import Rotation

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.identification.measurements.signals import Mask, Series, low_pass
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2, Platform
from mrav_nmpc_ros.model.rotations import rotation_between, without_sign_flips

LONGEST_GAP_S = 0.12
_SHORTEST_FLIGHT_S = 4.0


def clean_speeds(speeds: list[Series]) -> tuple[list[Series], int]:
    cleaned, spikes = [], 0
    for series in speeds:
        series = series.without_repeats(LONGEST_GAP_S)
        typical = float(np.quantile(np.abs(series.values), 0.9))
        kept = series.without_spikes(0.15 * typical)
        # A burst outlasts the median's window.
        kept = kept.where(np.abs(kept.values[:, 0]) <= 4 * typical)
        cleaned.append(kept)
        spikes += len(series) - len(kept)
    return cleaned, spikes


def clean_pose(pose: Series) -> Series:
    values = np.hstack([pose.values[:, :3], without_sign_flips(pose.values[:, 3:])])
    pose = Series(pose.times_s, values).without_repeats(LONGEST_GAP_S).without_spikes(0.05)
    # A pose that stands to the last digit for longer has been frozen, or is on the ground.
    return pose.without_repeats(np.inf) if np.ptp(pose.values, axis=0).any() else pose


def even_grid(motion: Series, rate_hz: float) -> tuple[Array, Mask]:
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


def require_flight(rate_hz: float, mend: str, usable: Mask, what: str) -> None:
    if usable.sum() < _SHORTEST_FLIGHT_S * rate_hz:
        raise InputError(
            f"Only {usable.sum() / rate_hz:.1f} s of the log {what}. It takes "
            f"{_SHORTEST_FLIGHT_S:g} s at the least, {mend}."
        )


def rotor_tilts_rad(servo_angles: Series | None, platform: Platform, times_s: Array) -> Array:
    """A row for each time, or just one if no servo can move."""
    low_rad, high_rad = platform.servo_range_rad
    if np.array_equal(low_rad, high_rad):
        return platform.rotor_tilts(low_rad)[None]
    if not servo_angles or servo_angles.values.shape[1] != len(low_rad):
        raise InputError("This vehicle has tilt servos, and the log does not have their angles.")
    return servo_angles.at(times_s) @ [platform.rotor_tilts(unit) for unit in np.eye(len(low_rad))]


def decimated(series: Series, rate_hz: float) -> Series:
    """Means over blocks, so that the vibration in a fast signal does not alias onto the grid."""
    size = round(series.rate_hz / rate_hz)
    if size < 2:
        return series
    count = len(series) // size
    times_s = series.times_s[: count * size].reshape(count, size).mean(axis=1)
    return Series(times_s, series.values[: count * size].reshape(count, size, -1).mean(axis=1))


def differentiate(poses: Array, cutoff_hz: float, rate_hz: float) -> tuple[Array, Array, Array]:
    """Specific force, body rate and velocity, all in the body frame."""
    poses = low_pass(poses, cutoff_hz, rate_hz)
    quaternions = poses[:, 3:] / np.linalg.norm(poses[:, 3:], axis=1, keepdims=True)
    to_body = Rotation.from_quat(quaternions[:, [1, 2, 3, 0]]).inv()
    ends = ((1, 1), (0, 0))
    accelerations = np.pad(np.diff(poses[:, :3], 2, axis=0), ends, "edge") * rate_hz**2
    rates = np.pad(rotation_between(quaternions[:-2], quaternions[2:]), ends, "edge") * rate_hz / 2
    velocities = np.gradient(poses[:, :3], 1 / rate_hz, axis=0)
    return to_body.apply(accelerations + [0, 0, GRAVITY_M_S2]), rates, to_body.apply(velocities)
