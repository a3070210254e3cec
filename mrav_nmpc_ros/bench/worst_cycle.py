"""The longest that a step or a live change takes, in flights in which much happens."""

import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mrav_nmpc_ros.flight.autopilot import Autopilot
from mrav_nmpc_ros.flight.outputs import Command
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation.runner import attempt_scenario
from mrav_nmpc_ros.simulation.scenario import Event, Scenario, load_scenario

#: Shipped scenarios, and what is changed in each.
FLIGHTS: Mapping[str, Mapping[str, Any]] = {
    "rotor_stops": {"simulator.mass_scale": 1.2},
    "racer_loses_rotor": {},
    "gripped_and_moved": {},
    "pose_lost": {},
}
_NEW_WEIGHT = Event(at=1.0, set={"controller.weights.position": 120.0})


class _TimedPilot(Autopilot):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.times_s: dict[str, list[float]] = defaultdict(list)

    def step(self, now: float, send: Callable[[Command], object] | None = None) -> Command:
        started_s = time.thread_time()
        command = super().step(now, send)
        self.times_s["step"].append(time.thread_time() - started_s)
        return command

    def set_parameters(self, changes: Mapping[str, Any]) -> None:
        started_s = time.thread_time()
        super().set_parameters(changes)
        self.times_s["live_change"].append(time.thread_time() - started_s)


def bench_worst_cycle(name: str, runs: int) -> dict[str, float]:
    """In CPU time. A flight repeats exactly, so each call's least time in all runs is its own."""
    scenario = load_scenario(name, FLIGHTS[name])
    flights = [_fly(replace(scenario, events=(_NEW_WEIGHT, *scenario.events))) for _ in range(runs)]
    own_us = {kind: 1e6 * np.min([f[kind] for f in flights], axis=0) for kind in flights[0]}
    worst_us = {f"worst_{kind}_us": float(times.max()) for kind, times in own_us.items()}
    return {"median_step_us": float(np.median(own_us["step"])), **worst_us}


def _fly(scenario: Scenario) -> dict[str, list[float]]:
    pilot = _TimedPilot(scenario.config)
    attempt_scenario(scenario, controller=pilot)
    return pilot.times_s
