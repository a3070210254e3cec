"""A take-off that should be refused, or cut short."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mrav_nmpc_ros.errors import CommandRefused
from mrav_nmpc_ros.flight.outputs import Mode
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop

_HIGHEST_M, _FURTHEST_M, _STEEPEST_DEG = 0.5, 1.0, 45.0


@dataclass(frozen=True)
class Attempt:
    told: str
    #: Empty if it stayed low, near and upright, and the rotors stopped.
    harm: str


def try_take_off(config: Config, controller: Any = None) -> Attempt:
    flight = ClosedLoop(config, controller=controller)
    start_m = flight.plant.body.position_m.copy()
    flight.run(0.5)
    try:
        flight.pilot.arm()
        flight.pilot.takeoff()
        flight.run(8.0, until=Mode.DISARMED)
        told = flight.pilot.status().reason
        flight.run(0.8)
    except CommandRefused as refusal:
        told = str(refusal)
    record = flight.record()
    moved_m = record.position_m - start_m
    height_m, distance_m = moved_m[:, 2].max(), np.hypot(*moved_m[:, :2].T).max()
    harms = {
        "was not stopped": flight.command.rotor_speeds.any(),
        f"rose by {height_m:.2f} m": height_m >= _HIGHEST_M,
        f"strayed by {distance_m:.2f} m": distance_m >= _FURTHEST_M,
        f"tilted by {record.tilt_deg.max():.0f}°": record.tilt_deg.max() >= _STEEPEST_DEG,
    }
    return Attempt(told, ", ".join(text for text, holds in harms.items() if holds))
