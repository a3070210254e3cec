"""A whole cycle of the autopilot against the least that acados needs from Python."""

import itertools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from mrav_nmpc_ros.bench.replay import BLOCK, Cycle, flight_with_steps
from mrav_nmpc_ros.flight.autopilot import solver_of
from mrav_nmpc_ros.parameters.config import Config, load_config
from mrav_nmpc_ros.solver.acados import AcadosSolver


def bench_step(preset: str, qp_solver: str) -> dict[str, Any]:
    """Ours includes handing in the samples, estimation, guards, the reference and the command.

    acados gets the reference and the state, solves, and gives its first input. Its rate bounds
    are set outside the timing, though a real controller would have to set them too.
    """
    config = load_config(preset)
    acados = AcadosSolver(config, qp_solver, "-O3")
    whole, prepared = _timed_cycles(config, prepares=False), _timed_cycles(config, prepares=True)
    whole_s: list[float] = []
    prepared_s: list[float] = []
    theirs_s: list[float] = []
    while block := list(itertools.islice(whole, BLOCK)):
        whole_s += [time_s for time_s, _ in block]
        prepared_s += [time_s for time_s, _ in itertools.islice(prepared, BLOCK)]
        theirs_s += _time_bare_acados(acados, [cycle for _, cycle in block], is_first=not theirs_s)
    return {
        "step_us": 1e6 * np.median(whole_s),
        "step_p99_us": 1e6 * np.percentile(whole_s, 99),
        "prepared_step_us": 1e6 * np.median(prepared_s),
        "bare_acados_us": 1e6 * np.median(theirs_s),
        "speedup": np.median(theirs_s) / np.median(whole_s),
    }


def _timed_cycles(config: Config, prepares: bool) -> Iterator[tuple[float, Cycle]]:
    """If it `prepares`, that is left out of the time, as the node does it between samples."""
    flight, references = flight_with_steps(config)
    pilot, plant, period_s = flight.pilot, flight.plant, 1 / config["controller.rate"]
    for reference, count in references:
        pilot.follow(reference)
        pilot.engage()
        for _ in range(count):
            samples = plant.advance_to(plant.time_s + period_s)
            if prepares:
                pilot.prepare(plant.time_s)
            started_s = time.perf_counter()
            for sensor, stamp_s, values in samples:
                flight.deliver[sensor](stamp_s, *values)
            command = pilot.step(plant.time_s)
            elapsed_s = time.perf_counter() - started_s
            plant.motors.command(plant.time_s, command.rotor_speeds, command.tilt_angles)
            yield elapsed_s, Cycle.of(solver_of(pilot))


def _time_bare_acados(acados: AcadosSolver, cycles: list[Cycle], is_first: bool) -> list[float]:
    times_s, native = [], acados.native
    if is_first:
        cycles[0].load(acados)
        acados.reset()
    for cycle in cycles:
        parameters = [
            np.r_[row, interval_s, cycle.conditions]
            for row, interval_s in zip(cycle.reference, acados.intervals_s, strict=True)
        ]
        for k in range(acados.steps):
            native.set(k, "lbu", cycle.lowest_rates[k])
            native.set(k, "ubu", cycle.highest_rates[k])
        started_s = time.perf_counter()
        for k, values in enumerate(parameters):
            native.set(k, "p", values)
        native.set(0, "lbx", cycle.initial_state)
        native.set(0, "ubx", cycle.initial_state)
        native.solve()
        native.get(0, "u")
        times_s.append(time.perf_counter() - started_s)
    return times_s
