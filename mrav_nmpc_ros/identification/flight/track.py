"""A recording at even times, with the ground and the gaps marked."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import InputError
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
from mrav_nmpc_ros.identification.measurements.signals import Mask, Series, low_pass, widened
from mrav_nmpc_ros.model.platform import Platform
from mrav_nmpc_ros.model.rotations import rotation_between

RATE_HZ = 500.0
SMOOTH_HZ = 6.0

_CLEARANCE_S = 0.4  # from the ground or a gap: filters ring, and motors settle
_LONGEST_S = 300.0  # of flight; more takes time and adds little
_COMPARED_HZ = 2.0
# How far the IMU may be from the poses, as an RMS, beyond a third of the signal itself.
_GYRO_SLACK_RAD_S = 0.1
_ACCELEROMETER_SLACK_M_S2 = 0.5


@dataclass(frozen=True, eq=False)
class Poses:
    """What follows from the poses. All but the raw rate is filtered at `SMOOTH_HZ`."""

    quaternions: Array
    velocities_body_m_s: Array
    specific_forces_m_s2: Array
    rates_rad_s: Array
    raw_rates_rad_s: Array


@dataclass(frozen=True, eq=False)
class Track:
    """Arrays have a row for each time, at `RATE_HZ`. Vectors are in the body frame."""

    times_s: Array
    is_free: Mask
    #: Measured, or None.
    speeds_rad_s: Array | None
    speed_samples: list[Series]
    commands: Series | None
    is_throttle: bool
    poses: Poses | None
    gyro: Series | None
    accelerometer_m_s2: Array | None
    #: Of the sensor that gives the body rate.
    rate_sensor_hz: float
    rotor_tilts_rad: Array
    ground_s: float
    notes: list[str]

    @property
    def used_s(self) -> float:
        return float(self.is_free.sum() / RATE_HZ)

    def rates_rad_s(self, gyro_delay_s: float) -> Array:
        if self.gyro:
            return self.gyro.at(self.times_s + gyro_delay_s)
        assert self.poses
        return self.poses.raw_rates_rad_s

    def blocks(self, values: Array, size: int) -> Array:
        """The means of `size` rows at a time."""
        count = len(self.times_s) // size
        flat = values[: count * size].reshape(count, size, -1)
        return np.einsum("ijk->ik", flat).reshape(count, *values.shape[1:]) / size

    def free_blocks(self, size: int) -> Mask:
        return self.blocks(self.is_free.astype(float), size) == 1

    def columns(self, platform: Platform) -> Array:
        """The allocation matrix at each time, or just once if no rotor tilts."""
        constant, cosine, sine = platform.allocation_terms
        tilts = self.rotor_tilts_rad[:, None]
        return constant + cosine * np.cos(tilts) + sine * np.sin(tilts)


def smooth(values: Array) -> Array:
    return low_pass(values, SMOOTH_HZ, RATE_HZ)


def track_of(recording: Recording, platform: Platform) -> Track:
    notes: list[str] = []
    require = partial(require_flight, RATE_HZ, "and 20 s or more is better")
    speeds, _ = clean_speeds(recording.speeds)
    if recording.commands and not all(series and series.values.any() for series in speeds):
        notes.append("Not every rotor reports a speed, so the commands alone are used.")
        speeds = []
    pose = clean_pose(recording.pose) if recording.pose else None
    gyro, accelerometer = (
        decimated(series, RATE_HZ) if series else None
        for series in (recording.gyro, recording.accelerometer)
    )
    motion = pose or gyro
    if not motion or not all(speeds):
        raise InputError("The log has no poses or speeds left once its spikes are dropped.")
    times_s, is_gap = _times(motion, recording.commands or speeds[0], notes)
    for series in filter(None, (pose, gyro, accelerometer, recording.commands, *speeds)):
        is_gap |= ~series.covers(times_s, LONGEST_GAP_S)
    require(~is_gap, "has the motion and the rotors together")

    measured = np.hstack([decimated(s, RATE_HZ).at(times_s) for s in speeds]) if speeds else None
    if (driven := measured) is None:
        assert recording.commands
        driven = recording.commands.at(times_s - platform.actuators.time_constant_s.mean())
    forces_n = low_pass(platform.actuators.force(driven), _COMPARED_HZ, RATE_HZ)
    readings = accelerometer.at(times_s) if accelerometer else None
    if pose:
        samples = decimated(pose, RATE_HZ).at(times_s)
        poses = _poses(samples)
        velocities = poses.velocities_body_m_s
    else:
        assert readings is not None
        poses, velocities = None, np.zeros((len(times_s), 0))
        samples = low_pass(readings, _COMPARED_HZ, RATE_HZ)
    on_ground = find_ground(recording.landed, platform, times_s, forces_n, samples, velocities)
    is_free = ~widened(is_gap | on_ground, _CLEARANCE_S * RATE_HZ)
    require(is_free, "is of free flight, clear of the ground and of gaps")
    if recording.is_throttle and recording.commands and not speeds:
        is_cut = _is_cut(recording.commands, platform, times_s) & is_free
        is_free &= ~is_cut
        require(is_free, "is of free flight in which no throttle is cut to zero")
        if is_cut.any():
            notes.append(f"{is_cut.sum() / RATE_HZ:.1f} s around a throttle of zero are left out.")

    if poses and gyro and _differ(gyro.at(times_s), poses.rates_rad_s, is_free, _GYRO_SLACK_RAD_S):
        notes.append(_disagreement("gyro", "rad/s"))
        gyro = None
    if poses and readings is not None:
        expected = poses.specific_forces_m_s2
        if _differ(readings, expected, is_free, _ACCELEROMETER_SLACK_M_S2):
            notes.append(_disagreement("accelerometer", "m/s² with gravity"))
            readings = None
    return Track(
        times_s=times_s,
        is_free=is_free,
        speeds_rad_s=measured,
        speed_samples=speeds,
        commands=recording.commands,
        is_throttle=recording.is_throttle and bool(recording.commands),
        poses=poses,
        gyro=gyro,
        accelerometer_m_s2=readings,
        rate_sensor_hz=gyro.rate_hz if gyro else motion.rate_hz / 2,
        rotor_tilts_rad=rotor_tilts_rad(recording.servo_angles, platform, times_s),
        ground_s=float(on_ground.sum() / RATE_HZ),
        notes=notes,
    )


def _times(motion: Series, rotors: Series, notes: list[str]) -> tuple[Array, Mask]:
    """From just before the rotors start until just after they stop."""
    running_s = rotors.times_s[rotors.values.any(axis=1)]
    if not len(running_s):
        raise InputError("The rotors do not turn in this log.")
    motion = motion.between(running_s[0] - 1, running_s[-1] + 1)
    if len(motion) < 2:
        raise InputError("The log has no motion at the times of its rotors. Are the clocks one?")
    logged_s = np.append(0, np.diff(motion.times_s).clip(max=1).cumsum())
    if logged_s[-1] > _LONGEST_S:
        motion = motion.where(logged_s < _LONGEST_S)
        notes.append(f"Only the first {_LONGEST_S:g} s after the rotors start are used.")
    return even_grid(motion, RATE_HZ)


def _is_cut(commands: Series, platform: Platform, times_s: Array) -> Mask:
    """Without power a motor coasts, far more slowly than it follows a command."""
    is_lowest = (commands.at(times_s) <= platform.actuators.min_speed_rad_s).any(axis=1)
    return np.convolve(is_lowest, np.ones(round(_CLEARANCE_S * RATE_HZ)))[: len(times_s)] > 0


def _poses(samples: Array) -> Poses:
    specific_forces, rates, velocities = differentiate(samples, SMOOTH_HZ, RATE_HZ)
    raw, filtered = (
        quaternions / np.linalg.norm(quaternions, axis=1, keepdims=True)
        for quaternions in (samples[:, 3:], smooth(samples[:, 3:]))
    )
    raw_rates = np.pad(rotation_between(raw[:-2], raw[2:]), ((1, 1), (0, 0)), "edge") * RATE_HZ / 2
    return Poses(filtered, velocities, specific_forces, rates, raw_rates)


def _differ(readings: Array, expected: Array, is_free: Mask, slack: float) -> bool:
    off, size = (
        np.sqrt(np.square(low_pass(values, _COMPARED_HZ, RATE_HZ)[is_free]).sum(axis=1).mean())
        for values in (readings - expected, expected)
    )
    return bool(off > slack + size / 3)


def _disagreement(sensor: str, unit: str) -> str:
    return (
        f"The {sensor} disagrees with the poses, and is left out. It must read {unit}, along the "
        "body's forward, left and up."
    )
