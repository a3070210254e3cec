"""What a vehicle will not be able to follow in a trajectory, told before it flies.

The tests are those of a rigid body with bounded rotors. Passing them is necessary, not sufficient.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.envelope import thrust_range_n
from mrav_nmpc_ros.model.platform import Platform
from mrav_nmpc_ros.model.pushing import most_force_n
from mrav_nmpc_ros.model.rotations import from_yaw, rotate, rotation_between
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.samples import UP_M_S2, leaning
from mrav_nmpc_ros.reference.tool import of_center
from mrav_nmpc_ros.reference.trajectory import Trajectory

_SPACING_S = 0.05
_MAX_SAMPLES = 400_000
_MERGE_S = 0.5
_MOVING_M_S = 0.3
_AWAY_M = 0.1
_SIDEWAYS = 0.1  # of a rotor's thrust
_MARGIN = 1.02  # a time-optimal plan lies on its bounds, to within its rounding
_SHOWN_OF_A_KIND = 3

_thrust_range_n = lru_cache(maxsize=16)(thrust_range_n)


@dataclass(frozen=True)
class Finding:
    #: One of jump, start, end, thrust, fall, thrust_rate, turn, force, ground and geofence.
    kind: str
    start_s: float
    end_s: float
    text: str

    def __str__(self) -> str:
        start, end = f"{self.start_s:.2f}", f"{self.end_s:.2f}"
        when = f"At {start} s" if start == end else f"From {start} to {end} s"
        return f"{when} the reference {self.text}."


def review(config: Config, trajectory: Trajectory, hover_m: Array | None = None) -> list[Finding]:
    """In order of time, which counts from the start. `hover_m` is where the vehicle waits."""
    if trajectory.of_tool:
        trajectory = of_center(trajectory, config.platform)
    count = min(math.ceil(trajectory.duration / _SPACING_S), _MAX_SAMPLES) + 1
    times_s = np.linspace(0, trajectory.duration, count)
    last_s = np.nextafter(trajectory.end_time, -np.inf)  # the braking starts at the end
    table = trajectory.sample_rows(np.minimum(trajectory.start_time + times_s, last_s))
    findings = list(_discontinuities(trajectory, table, hover_m))
    tests = [*_places(config, table[:, rows.POSITION], hover_m)]
    if count > 2:
        tests += _demands(config.platform, times_s, table)
    if trajectory.forces_n is not None:
        forces_n = trajectory.sample_forces(trajectory.start_time + times_s)
        tests.append(_pushes(config.platform, forces_n, table[:, rows.QUATERNION]))
    for kind, excess, values, text in tests:
        over = np.flatnonzero(excess > 0)
        for stretch in np.split(over, np.flatnonzero(np.diff(times_s[over]) > _MERGE_S) + 1):
            if len(stretch):
                worst = values[stretch[np.argmax(excess[stretch])]]
                start_s, end_s = times_s[stretch[[0, -1]]].tolist()
                findings.append(Finding(kind, start_s, end_s, text.format(worst)))
    return sorted(findings, key=lambda finding: finding.start_s)


def is_within_the_rotors(platform: Platform, times_s: Array, table: Array) -> bool:
    """For a reference's rows at evenly spaced times."""
    return all(excess.max() <= 0 for _, excess, _, _ in _demands(platform, times_s, table))


def summary(findings: list[Finding]) -> list[str]:
    """A line for each of the first few of each kind, and a count of the rest."""
    lines: list[str] = []
    for kind in dict.fromkeys(finding.kind for finding in findings):
        alike = [finding for finding in findings if finding.kind == kind]
        lines += map(str, alike[:_SHOWN_OF_A_KIND])
        if rest := alike[_SHOWN_OF_A_KIND:]:
            lines.append(f"{len(rest)} more like that follow, up to {rest[-1].end_s:.2f} s.")
    return lines


#: Its kind, how far each sample is past the bound, the value to quote, and the text to put it in.
_Test = tuple[str, Array, Array, str]


def _discontinuities(
    trajectory: Trajectory, table: Array, hover_m: Array | None
) -> Iterator[Finding]:
    for time_s, size_m in trajectory.jumps:
        time_s -= trajectory.start_time
        yield Finding("jump", time_s, time_s, f"jumps by {size_m:.2f} m")
    if hover_m is not None and (away_m := math.dist(table[0, rows.POSITION], hover_m)) > _AWAY_M:
        yield Finding("start", 0.0, 0.0, f"starts {away_m:.2f} m from where the vehicle hovers")
    first_m_s, last_m_s = np.linalg.norm(table[[0, -1], rows.VELOCITY], axis=1)
    if first_m_s > _MOVING_M_S:
        yield Finding("start", 0.0, 0.0, f"starts at {first_m_s:.1f} m/s, not at rest")
    if last_m_s > _MOVING_M_S:
        beyond_m = last_m_s * (trajectory.rest_time - trajectory.end_time) / 2
        text = f"ends at {last_m_s:.1f} m/s, and braking takes {beyond_m:.1f} m more"
        yield Finding("end", trajectory.duration, trajectory.duration, text)


def _places(config: Config, positions_m: Array, hover_m: Array | None) -> Iterator[_Test]:
    if hover_m is not None:
        depth_m = hover_m[2] - config["flight.takeoff_height"] - positions_m[:, 2]
        yield "ground", depth_m, depth_m, "goes {:.2f} m below the place of take-off"
    if low_m := config["flight.geofence_min"]:
        high_m = config["flight.geofence_max"]
        outside_m = np.maximum(low_m - positions_m, positions_m - high_m).max(axis=1)
        yield "geofence", outside_m, outside_m, "leaves the geofence by {:.2f} m"


def _pushes(platform: Platform, forces_n: Array, quaternions: Array) -> _Test:
    sizes_n = np.linalg.norm(forces_n, axis=1)
    ahead_n = rotate(from_yaw(-2 * np.arctan2(quaternions[:, 3], quaternions[:, 0])), forces_n)
    ways = np.round(ahead_n / np.maximum(sizes_n, 1e-300)[:, None], 1).tolist()
    most_n = np.array([most_force_n(platform, tuple(way)) if any(way) else 0.0 for way in ways])
    text = "asks for more force than the {:.3g} N that the vehicle can push with that way"
    return "force", sizes_n - _MARGIN * most_n, most_n, text


def _demands(platform: Platform, times_s: Array, table: Array) -> Iterator[_Test]:
    step_s, actuators = times_s[1], platform.actuators
    thrusts_world_n = (
        platform.mass_kg * (table[:, rows.ACCELERATION] + UP_M_S2)
        + platform.linear_drag_n_s_m * table[:, rows.VELOCITY]
    )
    thrust_n = np.linalg.norm(thrusts_world_n, axis=1)
    least_n, most_n = _thrust_range_n(platform)
    text = "needs {:.3g} N of thrust, and the vehicle has "
    yield "thrust", thrust_n - _MARGIN * most_n, thrust_n, f"{text}{most_n:.3g} N at most"
    yield "fall", least_n / _MARGIN - thrust_n, thrust_n, f"{text}{least_n:.3g} N at least"

    shares = np.clip(thrust_n / most_n, 0, 1)[:, None]
    falling, rising = actuators.force_rate_limits(actuators.speed(shares * actuators.max_force_n))
    rate_n_s = np.gradient(thrust_n, step_s)
    excess = np.maximum(rate_n_s - rising.sum(axis=1), falling.sum(axis=1) - rate_n_s)
    text = "changes the thrust by {:.3g} N/s: too fast for the motors"
    yield "thrust_rate", excess, rate_n_s, text

    allocation = platform.allocation_matrix()
    if platform.servos or np.abs(allocation[:2]).max() > _SIDEWAYS:
        return  # it can push sideways, and need not turn to accelerate
    attitudes = leaning(thrusts_world_n, table[:, rows.QUATERNION])
    rates_rad_s = rotation_between(attitudes[:-1], attitudes[1:]) / step_s
    turning_rad_s2 = np.pad(np.diff(rates_rad_s, axis=0) / step_s, ((1, 1), (0, 0)))
    torques_nm = turning_rad_s2 @ platform.inertia_kg_m2
    middle_n = (actuators.max_force_n + actuators.min_force_n) / 2
    most_nm = np.abs(allocation[3:5]) @ (actuators.max_force_n - middle_n)
    most_nm += np.abs(allocation[3:5] @ middle_n)
    ratio = (np.abs(torques_nm[:, :2]) / most_nm).max(axis=1)
    yield (
        "turn",
        ratio - _MARGIN,
        ratio,
        "needs {:.1f} times the roll or pitch torque that there is",
    )
