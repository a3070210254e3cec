"""Records what a simulated flight asks of the solver, to ask the same of any solver again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.flight.autopilot import solver_of
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference.sampled import SampledTrajectory
from mrav_nmpc_ros.reference.shapes import build_reference
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop
from mrav_nmpc_ros.solver.base import Solver
from mrav_nmpc_ros.terms.obstacles import Obstacle
from mrav_nmpc_ros.terms.term import Term

BLOCK = 250  # cycles; the solvers take turns, so that a change of load hits them all

_CHIRP = {"reference.shape": "chirp", "reference.chirp_window": [41.0, 47.0]}
_PLANT = {"simulator.start_position": [0, 0, 2], "simulator.realistic": True}
_STEP_M = np.array([-0.55, 0.35, 0.2])
_STEP_S = 1.0
_EIGHT = {
    "reference.shape": "figure_eight",
    "reference.size": 3.0,
    "reference.speed": 2.0,
    "reference.duration": 10.0,
    "limits.tilt_deg": 15.0,
}
_OBSTACLES_AT_S, _BESIDE_M, _RADIUS_M = (2.2, 4.5, 6.8, 8.2), np.array([0.0, 0.4, 0.0]), 0.2


@dataclass(frozen=True, eq=False)
class Cycle:
    reference: Array
    conditions: Array
    initial_state: Array
    lowest_rates: Array
    highest_rates: Array
    #: The parameters of each term that is on.
    terms: dict[Term, Array]

    @staticmethod
    def of(solver: Solver) -> "Cycle":
        return Cycle(
            solver.reference.copy(),
            solver.conditions.copy(),
            solver.initial_state.copy(),
            solver.lowest_rates.copy(),
            solver.highest_rates.copy(),
            {live.term: live.parameters.copy() for live in solver.term_rows.terms if live.is_on},
        )

    def load(self, solver: Solver) -> None:
        solver.reference[:], solver.conditions[:] = self.reference, self.conditions
        solver.initial_state[:] = self.initial_state
        solver.lowest_rates[:], solver.highest_rates[:] = self.lowest_rates, self.highest_rates
        for live in solver.term_rows.terms:
            live.parameters[:] = self.terms[live.term]


def flight_with_steps(config: Config) -> tuple[ClosedLoop, list[tuple[SampledTrajectory, int]]]:
    """A vehicle in the air, and its references with their lengths in cycles: the fastest part of
    the chirp, then four unannounced steps that saturate the motors."""
    plant = {key: value for key, value in config.given.items() if key in _PLANT}
    flight = ClosedLoop(config.with_overrides({**_CHIRP, **_PLANT, **plant}))
    flight.start_in_air()
    start_m, rate_hz = flight.plant.body.position_m.copy(), config["controller.rate"]
    chirp = build_reference(flight.pilot.config, start_m, 0.0)
    end_m = chirp.sample(chirp.end_time).position
    steps = [SampledTrajectory([0.0], [goal_m]) for goal_m in (end_m + _STEP_M, end_m) * 2]
    return flight, [
        (chirp, round(chirp.duration * rate_hz)),
        *((s, round(_STEP_S * rate_hz)) for s in steps),
    ]


def record_cycles(config: Config) -> list[Cycle]:
    return _recorded(*flight_with_steps(config))


def record_among_obstacles(config: Config) -> list[Cycle]:
    """A figure-eight that asks for more tilt than the limit, with four obstacles in its way."""
    flight = ClosedLoop(config.with_overrides({**_PLANT, **_EIGHT}))
    flight.start_in_air()
    eight = build_reference(flight.pilot.config, flight.plant.body.position_m.copy(), 0.0)
    places_m = [eight.sample(time_s).position + _BESIDE_M for time_s in _OBSTACLES_AT_S]
    flight.pilot.set_obstacles([Obstacle(place_m, _RADIUS_M) for place_m in places_m])
    return _recorded(flight, [(eight, round(eight.duration * config["controller.rate"]))])


def _recorded(
    flight: ClosedLoop, references: Sequence[tuple[SampledTrajectory, int]]
) -> list[Cycle]:
    flight.recording, cycles = False, []
    for reference, count in references:
        flight.pilot.follow(reference)
        flight.pilot.engage()
        for _ in range(count):
            flight.step()
            cycles.append(Cycle.of(solver_of(flight.pilot)))
    return cycles
