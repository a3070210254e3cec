"""What happens to a vehicle that loses a rotor in hover, unannounced."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mrav_nmpc_ros.flight.outputs import Mode
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference.sampled import SampledTrajectory
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop

HEIGHT_M = 3.0
_GOAL_M = np.array([2.0, 0.0, 0.0])
_BEFORE_S, _RECOVERY_S, _TO_GOAL_S, _LANDING_S = 2.0, 2.5, 3.5, 30.0

#: For each way to lose it, the simulator's parameters, given the rotor's name.
WAYS: dict[str, Callable[[str], dict[str, Any]]] = {
    "stops": lambda name: {"simulator.stopped_rotors": [name]},
    "seizes": lambda name: {"simulator.stopped_rotors": [name], "simulator.stop_at_once": True},
    "loses its propeller": lambda name: {"simulator.damaged_rotors": [name]},
}


@dataclass(frozen=True)
class RotorLoss:
    #: The rotors that the controller took to have failed.
    named: tuple[str, ...]
    crashed: bool
    height_lost_m: float
    strayed_m: float
    spin_rad_s: float
    #: These two are NaN unless it went on to a goal 2 m away, and landed.
    goal_error_m: float = math.nan
    touchdown_speed_m_s: float = math.nan


def lose_rotor(config: Config, changes: dict[str, Any], goes_on: bool = True) -> RotorLoss:
    """`changes` are from `WAYS`."""
    flight = ClosedLoop(config.with_overrides({"simulator.start_position": [0, 0, HEIGHT_M]}))
    flight.recording, pilot, body = False, flight.pilot, flight.plant.body
    flight.start_in_air()
    flight.run(_BEFORE_S)
    start_m = body.position_m.copy()
    path_m: list[np.ndarray] = []
    flight.set_parameters(changes)
    while len(path_m) * 0.02 < _RECOVERY_S and not flight.crashed:
        flight.run(0.02)
        path_m.append(body.position_m - start_m)
    x_m, y_m, z_m = np.transpose(path_m)
    figures = max(-z_m.min(), 0.0), np.hypot(x_m, y_m).max(), abs(body.body_rate_rad_s[2])

    goal_error_m = touchdown_m_s = math.nan
    if goes_on and not flight.crashed:
        if pilot.mode is Mode.HOLD:
            pilot.follow(SampledTrajectory([0.0], [start_m + _GOAL_M]))
            pilot.engage()
            flight.run(_TO_GOAL_S)
            goal_error_m = math.dist(body.position_m, start_m + _GOAL_M)
        pilot.land()
        flight.crashed |= not flight.run(_LANDING_S, until=Mode.DISARMED)
        flight.run(0.5)
        touchdown_m_s = flight.plant.impact_speed_m_s
    lost_m, strayed_m, spin_rad_s = map(float, figures)
    named = pilot.status().failed_rotors
    return RotorLoss(
        named, flight.crashed, lost_m, strayed_m, spin_rad_s, goal_error_m, touchdown_m_s
    )
