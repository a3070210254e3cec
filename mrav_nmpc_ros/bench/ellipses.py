"""The 144 ellipses of Sun et al. (arXiv 2109.01365), on their racer. See docs/comparisons.md."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.bench.laps import harmonic, lap_phase
from mrav_nmpc_ros.files.yaml_file import flatten
from mrav_nmpc_ros.flight.outputs import Mode
from mrav_nmpc_ros.model.rotations import from_yaw
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference.sampled import SampledTrajectory
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop

#: The mean RMS error of their NMPC with INDI, by whether the ellipse is feasible.
PUBLISHED_M = {True: 0.082, False: 0.40}

#: For aerobatics: a longer and finer horizon, and less reluctance to turn.
TUNING = {
    "controller.horizon_steps": 20,
    "controller.step": 0.08,
    "controller.weights.body_rate": 0.1,
}

_RUN_UP_S = 4.0
_SHORTEST_S = 4.0
_SAMPLE_S = 0.002
_CHECK_S = 0.1
_CRASH_M = 5.0
_HEIGHT_M = 200.0  # their simulation has no floor
# From their Table III: by ellipticity and acceleration, the least speed that is feasible.
_LEAST_LEVEL_M_S = {(2, 30): 10, (2, 40): 10, (5, 20): 10, (5, 30): 15, (5, 40): 20}
_TOP_RAD_S, _LAG_S = math.sqrt(8.5 / 1.51e-6), 0.03
_FORWARD_M, _LEFT_M = 0.14 * math.cos(math.radians(56)), 0.14 * math.sin(math.radians(56))
_CORNERS = {
    "front_right": (1, -1),
    "rear_left": (-1, 1),
    "front_left": (1, 1),
    "rear_right": (-1, -1),
}
_RACER = {
    "name": "sun_racer",
    "mass": 0.75,
    "inertia": [2.5e-3, 2.1e-3, 4.3e-3],
    "speed_unit": "rad_s",
    "linear_drag": 0.27,
    "air": {"inflow": 0.1, "lift": 0.01, "rotor_drag": 0, "flapping": 0, "fuselage_drag": 0},
    "actuator": {
        "thrust_coefficient": 1.51e-6,
        "torque_ratio": 2.37e-8 / 1.51e-6,
        "speed_range": [0, _TOP_RAD_S],
        "time_constant": _LAG_S,
        # Their motors have a lag, and no other limit.
        "max_acceleration": _TOP_RAD_S / _LAG_S,
        "max_deceleration": _TOP_RAD_S / _LAG_S,
    },
    "rotor_names": list(_CORNERS),
    "rotors": {
        name: {"position": [x * _FORWARD_M, y * _LEFT_M, 0], "spin": "cw" if x == y else "ccw"}
        for name, (x, y) in _CORNERS.items()
    },
}


@dataclass(frozen=True)
class Ellipse:
    is_upright: bool
    speed_m_s: int
    acceleration_m_s2: int
    ellipticity: int

    def __str__(self) -> str:
        plane = "vertical" if self.is_upright else "horizontal"
        return (
            f"{plane}, {self.speed_m_s} m/s, {self.acceleration_m_s2} m/s², n = {self.ellipticity}"
        )

    @property
    def is_feasible(self) -> bool:
        """As they found it."""
        if self.is_upright:
            return self.acceleration_m_s2 <= 30
        least_m_s = _LEAST_LEVEL_M_S.get((self.ellipticity, self.acceleration_m_s2), 0)
        return self.acceleration_m_s2 <= 40 and self.speed_m_s >= least_m_s

    @property
    def measured_s(self) -> float:
        """Whole laps."""
        lap_s = math.tau * self.speed_m_s / self.acceleration_m_s2
        return lap_s * math.ceil(_SHORTEST_S / lap_s)

    def motion(self, times_s: Array) -> Array:
        """Position from the centre, velocity and acceleration."""
        radius_m = self.speed_m_s**2 / self.acceleration_m_s2
        minor_m = radius_m / self.ellipticity * np.eye(3)[2 if self.is_upright else 1]
        phase = lap_phase(times_s, self.acceleration_m_s2 / self.speed_m_s, _RUN_UP_S)
        return harmonic(phase, 1, radius_m * np.eye(3)[0], minor_m)


@dataclass(frozen=True)
class Flown:
    ellipse: Ellipse
    #: None after a crash.
    rms_error_m: float | None
    #: Why it counts as a crash; or an empty string.
    crash: str = ""


ELLIPSES = tuple(
    itertools.starmap(
        Ellipse, itertools.product((False, True), (5, 10, 15, 20), range(10, 61, 10), (1, 2, 5))
    )
)


def racer(overrides: Mapping[str, Any]) -> Config:
    return Config(flatten({"platform": _RACER}) | dict(overrides))


def fly_ellipse(ellipse: Ellipse, overrides: Mapping[str, Any]) -> Flown:
    end_s = _RUN_UP_S + ellipse.measured_s
    times_s = np.arange(0, end_s + 3, _SAMPLE_S)  # so that no horizon sees it end
    offsets_m, velocities_m_s, accelerations_m_s2 = ellipse.motion(times_s)
    yaws_rad = np.unwrap(np.arctan2(-offsets_m[:, 1], -offsets_m[:, 0])) * (not ellipse.is_upright)
    start = {
        "simulator.start_position": [0, 0, _HEIGHT_M],
        "simulator.start_attitude_deg": [0, 0, math.degrees(yaws_rad[0])],
    }
    flight = ClosedLoop(racer(start | dict(overrides)))
    flight.start_in_air()
    body, pilot, zero_s = flight.plant.body, flight.pilot, flight.time_s
    path_m = offsets_m - offsets_m[0] + body.position_m
    motion = path_m, velocities_m_s, accelerations_m_s2, from_yaw(yaws_rad)
    pilot.follow(SampledTrajectory(zero_s + times_s, *motion))
    pilot.engage()
    low_m, high_m = path_m.min(axis=0) - _CRASH_M, path_m.max(axis=0) + _CRASH_M
    while flight.time_s - zero_s < end_s:
        flight.run(_CHECK_S)
        if pilot.mode is not Mode.TRACK:
            return Flown(ellipse, None, f"{pilot.mode.value}: {pilot.status().reason}")
        if not ((low_m <= body.position_m) & (body.position_m <= high_m)).all():
            return Flown(ellipse, None, "left the box")
    record = flight.record(zero_s).between(_RUN_UP_S, end_s)
    asked_m = ellipse.motion(record.times_s)[0] - offsets_m[0] + path_m[0]
    return Flown(ellipse, float(np.sqrt(np.square(record.position_m - asked_m).sum(axis=1).mean())))


def summary(flights: Sequence[Flown], is_feasible: bool) -> dict[str, Any]:
    """As theirs: the mean of the flights' RMS errors, with crashes left out."""
    chosen = [each for each in flights if each.ellipse.is_feasible == is_feasible]
    errors_m = [each.rms_error_m for each in chosen if each.rms_error_m is not None]
    return {
        "flights": len(chosen),
        "crashes": len(chosen) - len(errors_m),
        "mean_m": float(np.mean(errors_m)) if errors_m else None,
        "median_m": float(np.median(errors_m)) if errors_m else None,
        "published_mean_m": PUBLISHED_M[is_feasible],
    }
