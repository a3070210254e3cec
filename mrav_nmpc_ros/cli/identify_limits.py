"""A motor's acceleration limits and lag, from ramps or steps. Without a log, it plans the ramps."""

import argparse
import contextlib
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from mrav_nmpc_ros.cli import identify_bench
from mrav_nmpc_ros.cli.common import Outcome, aligned
from mrav_nmpc_ros.cli.identify_common import (
    Finding,
    add_rotor_options,
    changes_for,
    deliver,
    given_config,
    rotor_index,
    speed_options,
)
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.identification.bench_log import BenchLog, Move, find_moves, read_bench_log
from mrav_nmpc_ros.identification.figures import ramps_figure, steps_figure
from mrav_nmpc_ros.identification.limits import Direction, group_ramps, identify_limits
from mrav_nmpc_ros.identification.steps import identify_steps, median_lag_s
from mrav_nmpc_ros.identification.thrust import fit_thrust
from mrav_nmpc_ros.identification.updates import STAND_IN_NOTE, stand_in
from mrav_nmpc_ros.parameters.config import Config

_PAPER_THRESHOLD = 0.2 / 10.3  # its ε_f over its rotors' top thrust


def add_arguments(parser: argparse.ArgumentParser) -> None:
    text = "a table or an MCAP with a command and a measured speed"
    parser.add_argument("log", type=Path, nargs="?", help=text)
    text = "the paper's ε_f, in N (1.94 %% of top thrust, which is its 0.2 N)"
    parser.add_argument("--force-error", type=float, metavar="N", help=text)
    add_rotor_options(parser)
    identify_bench.add_arguments(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    config, path = given_config(arguments), arguments.log
    if arguments.force_error is not None and not 0 < arguments.force_error < math.inf:
        raise InputError(f"--force-error is {arguments.force_error}: give a force above 0 N.")
    if path and (arguments.play or arguments.simulate):
        raise InputError("Give a log, or --play or --simulate to make one, but not both.")
    if not path:
        if config is None:
            raise InputError("Give a log to read, or --config to plan the ramps for a vehicle.")
        if not (arguments.play or arguments.simulate):
            return identify_bench.write_plan(arguments, config)
        path = identify_bench.record(arguments, config)

    log = read_bench_log(path, speed_options(arguments))
    notes = list(log.table.notes) if log.table else []
    if arguments.simulate:
        notes.append("This is a simulation. Its motors are those of `simulator.*`.")
    if config is None:
        config = _stand_in(arguments, log)
        notes.append(STAND_IN_NOTE)
    moves = find_moves(log.command)
    is_ramps = log.commands_speed and group_ramps(moves)
    finding = (_from_ramps if is_ramps else _from_steps)(arguments, config, log, moves, notes)
    finding.data["log"] = path
    return deliver(arguments, path, finding)


def _stand_in(arguments: argparse.Namespace, log: BenchLog) -> Config:
    top_rad_s = float(np.quantile(log.speed.values, 0.995))
    if top_rad_s < 1:
        raise InputError("The rotor does not turn in this log.")
    coefficient = None
    if log.table:
        with contextlib.suppress(InputError):  # the log need not have a thrust
            coefficient = fit_thrust(log.table, speed_options(arguments)).coefficient
    if coefficient is None and arguments.force_error:
        raise InputError("--force-error needs the thrust coefficient. Give --config.")
    return stand_in((0.15 * top_rad_s, top_rad_s), coefficient)


def _from_ramps(
    arguments: argparse.Namespace,
    config: Config,
    log: BenchLog,
    moves: list[Move],
    notes: list[str],
) -> Finding:
    name = arguments.play or arguments.simulate or arguments.only
    actuator = config.platform.rotors[rotor_index(config, name) if name else 0].actuator
    force_n = Polynomial(actuator.thrust_polynomial)
    threshold_n = arguments.force_error or _PAPER_THRESHOLD * force_n(actuator.max_speed_rad_s)
    found = identify_limits(group_ramps(moves), log.speed, force_n, threshold_n)
    values = {
        "time_constant": found.time_constant_s,
        "limit_speeds": found.set_points_rad_s,
        "max_acceleration": [each.limit_rad_s2 for each in found.rising],
        "max_deceleration": [each.limit_rad_s2 for each in found.falling],
    }
    data = {
        "method": "ramps",
        **values,
        "delay": found.delay_s,
        "force_error_n": threshold_n,
        "acceleration_reached": [each.is_reached for each in found.rising],
        "deceleration_reached": [each.is_reached for each in found.falling],
        "plain_acceleration": [each.plain_limit_rad_s2 for each in found.rising],
        "plain_deceleration": [each.plain_limit_rad_s2 for each in found.falling],
    }

    def cell(each: Direction) -> str:
        return f"{'' if each.is_reached else '≥'}{each.limit_rad_s2 / math.tau:.0f}"

    table = [
        ("Speed, Hz", *(f"{point / math.tau:.0f}" for point in found.set_points_rad_s)),
        ("Acceleration, Hz/s", *map(cell, found.rising)),
        ("Deceleration, Hz/s", *map(cell, found.falling)),
    ]
    rows = [
        ("Motor lag", f"{1e3 * found.time_constant_s:.1f} ms"),
        ("Delay, command to measurement", f"{1e3 * found.delay_s:.1f} ms"),
        ("Force error allowed", f"{threshold_n:.3g} N"),
    ]
    notes += found.notes
    changes = changes_for(arguments, config, values, notes)
    figure = ramps_figure(found, threshold_n)
    return Finding(data, [aligned(table), aligned(rows)], notes, figure, config, changes)


def _from_steps(
    arguments: argparse.Namespace,
    config: Config,
    log: BenchLog,
    moves: list[Move],
    notes: list[str],
) -> Finding:
    found = identify_steps(moves, log.speed)
    notes += found.notes
    data: dict[str, Any] = {"method": "steps"}
    values: dict[str, Any] = {}
    rows = [("Steps", "Count", "Lag, ms", "Median acceleration, rad/s²", "Largest")]
    sides = (("up", "acceleration", found.rising), ("down", "deceleration", found.falling))
    for side, key, steps in sides:
        reached = [step.acceleration_rad_s2 for step in steps]
        data[f"time_constant_{side}"] = lag_s = median_lag_s(steps)
        data[f"steps_{side}"] = [
            {name: value for name, value in vars(step).items() if np.isscalar(value)}
            for step in steps
        ]
        if lag_s:
            values[f"max_{key}"] = [float(np.median(reached))]
            # Understating the lag can crash a vehicle, and overstating it does little harm.
            values["time_constant"] = max(lag_s, values.get("time_constant", 0.0))
            figures = (f"{1e3 * lag_s:.1f}", f"{np.median(reached):.0f}", f"{max(reached):.0f}")
            rows.append((side, str(len(steps)), *figures))
        else:
            notes.append(
                f"It has no step {side}: max_{key} is unchanged, and the lag may be longer."
            )
    changes = changes_for(arguments, config, values, notes)
    return Finding(data | values, [aligned(rows)], notes, steps_figure(found), config, changes)
