"""A whole cycle of the autopilot against the least that acados needs from Python."""

import time
from typing import Any

import numpy as np

from mrav_nmpc_ros.bench.replay import Cycle, flight_with_steps
from mrav_nmpc_ros.flight.autopilot import solver_of
from mrav_nmpc_ros.parameters.config import load_config
from mrav_nmpc_ros.solver.acados import AcadosSolver

_BLOCK = 250


def bench_step(preset: str, qp_solver: str) -> dict[str, Any]:
    """Ours includes handing in the samples, estimation, guards, the reference and the command.

    acados gets the reference and the state, solves, and gives its first input. Its rate bounds
    are set outside the timing, though a real controller would have to set them too.
    """
    config = load_config(preset)
    flight, references = flight_with_steps(config)
    pilot, plant, acados = flight.pilot, flight.plant, AcadosSolver(config, qp_solver, "-O3")
    deliver: dict[str, Any] = {
        "pose": pilot.on_pose,
        "gyro": pilot.on_gyro,
        "esc": pilot.on_rotor_speeds,
    }
    ours_s, cycles = [], []
    theirs_s: list[float] = []
    for reference, count in references:
        pilot.follow(reference)
        pilot.engage()
        for _ in range(count):
            samples = plant.advance_to(plant.time_s + 1 / config["controller.rate"])
            started_s = time.perf_counter()
            for sensor, stamp_s, values in samples:
                deliver[sensor](stamp_s, *values)
            command = pilot.step(plant.time_s)
            ours_s.append(time.perf_counter() - started_s)
            plant.motors.command(plant.time_s, command.rotor_speeds, command.tilt_angles)
            cycles.append(Cycle.of(solver_of(pilot)))
            if len(cycles) == _BLOCK:
                theirs_s += _time_bare_acados(acados, cycles, is_first=not theirs_s)
                cycles.clear()
    ours_us, theirs_us = 1e6 * np.median(ours_s), 1e6 * np.median(theirs_s)
    return {
        "step_us": ours_us,
        "step_p99_us": 1e6 * np.percentile(ours_s, 99),
        "bare_acados_us": theirs_us,
        "ratio": theirs_us / ours_us,
    }


def _time_bare_acados(acados: AcadosSolver, cycles: list[Cycle], is_first: bool) -> list[float]:
    times_s, native = [], acados.native
    if is_first:
        cycles[0].load(acados)
        acados.reset()
    for cycle in cycles:
        parameters = [np.concatenate([row, cycle.conditions]) for row in cycle.reference]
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
