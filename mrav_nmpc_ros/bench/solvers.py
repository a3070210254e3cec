"""The built-in solver against acados, on the same recorded cycles."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.bench.replay import (
    BLOCK,
    Cycle,
    flight_with_steps,
    record_among_obstacles,
    record_cycles,
)
from mrav_nmpc_ros.flight.autopilot import solver_of
from mrav_nmpc_ros.parameters.config import Config, load_config
from mrav_nmpc_ros.solver.acados import AcadosSolver
from mrav_nmpc_ros.solver.acados_install import find_acados
from mrav_nmpc_ros.solver.base import Solver
from mrav_nmpc_ros.solver.builtin import BuiltinSolver


def replay(solvers: Sequence[Solver], cycles: Sequence[Cycle]) -> tuple[Array, Array]:
    """For each solver and cycle: the time in µs, and the first input, which is NaN on failure.

    acados is timed by its own clock. The built-in solver is timed from Python.
    """
    times_us = np.zeros((len(solvers), len(cycles)))
    inputs = np.full((len(solvers), len(cycles), solvers[0].problem.inputs), np.nan)
    for solver in solvers:
        cycles[0].load(solver)
        solver.reset()
    for first in range(0, len(cycles), BLOCK):
        for which, solver in enumerate(solvers):
            for index, cycle in enumerate(cycles[first : first + BLOCK], first):
                cycle.load(solver)
                started_s = time.perf_counter()
                solver.prepare()
                solved = solver.feedback()
                elapsed_s = time.perf_counter() - started_s
                if isinstance(solver, AcadosSolver):
                    elapsed_s = solver.own_time_s
                times_us[which, index] = 1e6 * elapsed_s
                inputs[which, index] = solver.inputs[0] if solved else np.nan
    return times_us, inputs


def compare(
    config: Config, cycles: Sequence[Cycle], qp_solvers: Sequence[str], optimisation: str = "-O3"
) -> dict[str, Any]:
    """Against whichever of these QP solvers is fastest at the median, and fails least."""
    terms = list(cycles[0].terms)
    theirs = [AcadosSolver(config, qp_solver, optimisation, terms) for qp_solver in qp_solvers]
    solvers = [BuiltinSolver(config, terms), *theirs]
    times_us, inputs = replay(solvers, cycles)
    medians_us, tails_us = np.percentile(times_us, [50, 99], axis=1)
    failures = np.isnan(inputs[:, :, 0]).sum(axis=1)
    fails_often = failures > 0.01 * len(cycles)
    best = min(range(1, len(times_us)), key=lambda i: (fails_often[i], medians_us[i]))
    # A machine's interruptions hit over 1 % of the cycles, but seldom the same one twice.
    again_us = [replay([solvers[0], solvers[best]], cycles)[0] for _ in range(2)]
    own_tails_us = np.percentile(np.median([times_us[[0, best]], *again_us], axis=0), 99, axis=1)
    figures: dict[str, Any] = {}
    for name, which in (("builtin", 0), ("acados", best)):
        figures[f"{name}_own_p99_us"] = own_tails_us[min(which, 1)]
        figures[f"{name}_us"] = medians_us[which]
        figures[f"{name}_p99_us"] = tails_us[which]
        figures[f"{name}_max_us"] = times_us[which].max()
        figures[f"{name}_failures"] = failures[which]
    bounds = np.array([(cycle.lowest_rates[0], cycle.highest_rates[0]) for cycle in cycles])
    return figures | {
        "speedup": medians_us[best] / medians_us[0],
        "speedup_p99": tails_us[best] / tails_us[0],
        "speedup_own_p99": own_tails_us[1] / own_tails_us[0],
        "acados_qp_solver": qp_solvers[best - 1],
        "acados_us_by_qp_solver": dict(zip(qp_solvers, medians_us[1:], strict=True)),
        "acados_p99_us_by_qp_solver": dict(zip(qp_solvers, tails_us[1:], strict=True)),
        "max_input_difference_n_s": np.nanmax(np.abs(inputs[0] - inputs[best])),
        "cycles": len(cycles),
        "saturated_share": (np.abs(bounds - inputs[0][:, None]) < 1e-6).any(axis=(1, 2)).mean(),
    }


def bench_preset(preset: str) -> dict[str, Any]:
    config = load_config(preset)
    return compare(config, record_cycles(config), find_acados().qp_solvers)


def bench_limits(preset: str) -> dict[str, Any]:
    """With a tilt limit and four obstacles. Only our time includes linearising them."""
    config = load_config(preset)
    return compare(config, record_among_obstacles(config), find_acados().qp_solvers)


def bench_growth(horizons: Sequence[int], rotor_counts: Sequence[int]) -> dict[str, Any]:
    """A horizon of 1 s in more steps, on the quadrotor; and flat rings of more rotors."""
    quadrotor, hexarotor = load_config("quadrotor"), load_config("tilt_hex")
    configs = {
        "horizon": {
            n: quadrotor.with_overrides({"controller.horizon_steps": n, "controller.step": 1 / n})
            for n in horizons
        },
        "rotors": {n: hexarotor.with_overrides(_flat_ring(n)) for n in rotor_counts},
    }
    # HPIPM's sparse solver is the one that is made to grow well.
    return {
        name: {
            size: compare(config, record_cycles(config), ["PARTIAL_CONDENSING_HPIPM"])
            for size, config in by_size.items()
        }
        for name, by_size in configs.items()
    }


def bench_partial_update(preset: str, thresholds: Sequence[float]) -> dict[float, Any]:
    """Time on the same cycles, and the tracking error of a flight, for each threshold."""
    configs = [load_config(preset, {"controller.sensitivity_threshold": t}) for t in thresholds]
    cycles = record_cycles(configs[0])
    times_us, _ = replay([BuiltinSolver(config) for config in configs], cycles)
    figures = {}
    for threshold, config, own_us in zip(thresholds, configs, times_us, strict=True):
        flight, references = flight_with_steps(config)
        solver, refreshed, errors_mm = solver_of(flight.pilot), [], []
        assert isinstance(solver, BuiltinSolver)
        for reference, count in references:
            flight.pilot.follow(reference)
            flight.pilot.engage()
            start_s = flight.time_s
            for _ in range(count):
                flight.step()
                refreshed.append(solver.statistics[0] / solver.steps)
            errors_mm.append(1e3 * flight.record().between(start_s + 0.01).rms_error_m)
        figures[threshold] = {
            "builtin_us": np.median(own_us),
            "refreshed_share": np.mean(refreshed),
            "chirp_rms_mm": errors_mm[0],
            "steps_rms_mm": np.mean(errors_mm[1:]),
        }
    return figures


def _flat_ring(count: int) -> dict[str, Any]:
    ring = {"platform.ring.count": count, "platform.ring.alpha_deg": 0, "platform.ring.beta_deg": 0}
    return {
        **ring,
        "platform.mass": 0.4 * count,
        "platform.inertia": np.multiply([0.012, 0.012, 0.022], count),
    }
