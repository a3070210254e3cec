"""The built-in references. Each is an offset from where the vehicle hovers, timed from zero."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.rotations import from_yaw, rotate
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference.excitation import excitation
from mrav_nmpc_ros.reference.feasibility import review, summary
from mrav_nmpc_ros.reference.sampled import SampledTrajectory
from mrav_nmpc_ros.reference.trajectory import Trajectory
from mrav_nmpc_ros.reference.trajectory_file import read_samples
from mrav_nmpc_ros.reference.waypoints import Pace

CHIRP_SLOPE_RAD_S2 = 0.025
CHIRP_PEAK_S = 44.84

_SPACING_S = 0.02
_MAX_SAMPLES = 400_000
_EASE_S = 2.0
_EIGHT_LENGTH = 6.097  # of x = sin t, y = sin(2t) / 2


def chirp_m(times_s: Array, amplitude_m: float) -> Array:
    """The paper's chirp. Its second half is the first mirrored, so the velocity is continuous."""
    rising = times_s < CHIRP_PEAK_S
    from_nearer_end_s = np.where(rising, times_s, 2 * CHIRP_PEAK_S - times_s)
    return np.where(rising, 1, -1) * amplitude_m * np.sin(CHIRP_SLOPE_RAD_S2 * from_nearer_end_s**2)


def build_reference(config: Config, origin_m: Array, heading_rad: float) -> SampledTrajectory:
    """The trajectory that `reference.*` describes, starting from a hover at this pose."""
    return prepare_reference(config)(origin_m, heading_rad)


def prepare_reference(config: Config) -> Callable[[Array, float], SampledTrajectory]:
    """As `build_reference`, in two steps: any file is read now, and never again in flight."""
    if not config["reference.file"]:
        return partial(_shape, config)
    samples = read_samples(config["reference.file"], Pace.of(config))

    def place(origin_m: Array, heading_rad: float) -> SampledTrajectory:
        offset_m = np.array(config["reference.offset"])
        if config["reference.file_origin"] == "hover":
            offset_m += origin_m - samples.positions_m[0]
            if samples.of_tool:
                given = samples.quaternions
                attitude = from_yaw(heading_rad) if given is None else given[0]
                offset_m += rotate(attitude, config.platform.tip_m)
        return samples.trajectory(config["reference.time_scale"], offset_m, heading_rad)

    return place


def preflight_report(config: Config, trajectory: Trajectory, origin_m: Array) -> list[str]:
    """What a user should know before this trajectory is flown from a hover at `origin_m`."""
    return [*trajectory.notes, *summary(review(config, trajectory, origin_m))]


def _shape(config: Config, origin_m: Array, heading_rad: float) -> SampledTrajectory:
    shape = config["reference.shape"]
    size_m = config["reference.size"]
    duration_s = config["reference.duration"]
    if shape == "excitation":
        times_s = _times(duration_s)
        reach_m = min(size_m, config["flight.takeoff_height"] / 2)
        offsets_m, attitudes = excitation(config.platform, times_s, reach_m, heading_rad)
        positions_m = origin_m + offsets_m
        return SampledTrajectory(times_s, positions_m, quaternions=attitudes, stamped=False)
    if shape == "chirp":
        start_s, end_s = config["reference.chirp_window"]
        # The whole chirp starts and ends at rest. A stretch of it has to be eased in and out.
        whole = start_s == 0 and math.isclose(end_s, 2 * CHIRP_PEAK_S)
        times_s = _times(end_s - start_s + (0 if whole else _EASE_S))
        along_s = start_s + (times_s if whole else _eased(times_s))
        offsets_m = np.outer(chirp_m(along_s, size_m), [1, 0, 0])
        yaws_rad = np.zeros_like(times_s)
    elif shape == "steps":
        times_s = _times(duration_s)
        away = np.floor(times_s / config["reference.step_period"] + 1e-9) % 2
        offsets_m = np.outer(away, config["reference.step"])
        yaws_rad = np.zeros_like(times_s)
    else:
        times_s = _times(duration_s)
        along_s = _eased(times_s)
        offsets_m = size_m * _LOOPS[shape](along_s * config["reference.speed"] / size_m)
        yaws_rad = config["reference.yaw_rate"] * along_s
    positions_m = origin_m + offsets_m - offsets_m[0]
    quaternions = from_yaw(heading_rad + yaws_rad)
    return SampledTrajectory(times_s, positions_m, quaternions=quaternions, stamped=False)


def is_previewed(config: Config) -> bool:
    """The paper's steps come unannounced: the whole horizon sees the present set-point."""
    return bool(config["reference.file"] or config["reference.shape"] != "steps")


def _times(duration_s: float) -> Array:
    return np.linspace(0, duration_s, min(round(duration_s / _SPACING_S), _MAX_SAMPLES) + 1)


def _eased(times_s: Array) -> Array:
    """A clock that speeds up smoothly from a standstill, and slows to one at the end."""

    def run_up(t: Array) -> Array:
        """The integral of a rate that rises from 0 to 1 along the least-jerk quintic."""
        share = np.clip(t / _EASE_S, 0, 1)
        return _EASE_S * share**4 * (2.5 - 3 * share + share**2) + np.maximum(t - _EASE_S, 0)

    return run_up(times_s) - run_up(times_s - (times_s[-1] - _EASE_S))


def _eight(distance: Array) -> Array:
    angle = distance * math.tau / _EIGHT_LENGTH
    return np.column_stack([np.sin(angle), np.sin(2 * angle) / 2, 0 * angle])


# Positions at unit size, by the distance flown.
_LOOPS: dict[str, Callable[[Array], Array]] = {
    "hover": lambda distance: np.zeros((len(distance), 3)),
    "circle": lambda distance: np.column_stack([np.sin(distance), -np.cos(distance), 0 * distance]),
    "figure_eight": _eight,
}
