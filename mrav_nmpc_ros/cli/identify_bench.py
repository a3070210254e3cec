"""The part of `identify limits` that makes the ramps, and plays or simulates them."""

import argparse
import itertools
import math
import sys
from pathlib import Path

import numpy as np
from tqdm import tqdm

from mrav_nmpc_ros.cli.common import Outcome, aligned, output_path
from mrav_nmpc_ros.cli.identify_common import rotor_index
from mrav_nmpc_ros.errors import InputError, MravError
from mrav_nmpc_ros.identification.bench import RATE_HZ, simulate_bench
from mrav_nmpc_ros.identification.figures import plan_figure
from mrav_nmpc_ros.identification.ramps import RampPlan, plan_ramps
from mrav_nmpc_ros.parameters.config import Config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "ramps", "The defaults are the paper's, scaled to the top speed."
    )
    group.add_argument("--set-points", type=float, nargs="+", metavar="HZ", help="(30 40 … 90)")
    group.add_argument("--half-span", type=float, metavar="HZ", help="about each set-point (10)")
    group.add_argument("--max-slope", type=float, metavar="HZ_S", help="of the last ramp (300)")
    how = group.add_mutually_exclusive_group()
    how.add_argument("--play", metavar="ROTOR", help="SPIN this rotor, through rotor_command")
    how.add_argument("--simulate", metavar="ROTOR", help="play them on a simulated motor")
    group.add_argument("--namespace", default="", help="of the vehicle's topics, for --play")


def write_plan(arguments: argparse.Namespace, config: Config) -> Outcome:
    plan = _plan(arguments, config, rotor_index(config, arguments.only) if arguments.only else 0)
    path, plot = (
        output_path(arguments.out / f"ramps.{end}", arguments.config) for end in ("csv", "png")
    )
    corners_s, speeds_rad_s = plan.corners()
    times_s = np.arange(0, corners_s[-1], 1 / RATE_HZ)
    rows = np.column_stack([times_s, np.interp(times_s, corners_s, speeds_rad_s)])
    np.savetxt(path, rows, "%.4f", ",", header="time (s),commanded speed (rad/s)", comments="")
    plan_figure(plan).savefig(plot, dpi=110)
    text = aligned([("Ramps", _described(plan)), ("Table", str(path)), ("Plot", str(plot))])
    hint = "Nothing was sent. Add --simulate ROTOR to rehearse, or --play ROTOR to spin a rotor."
    return Outcome({"duration_s": corners_s[-1], "ramps": path, "plot": plot}, f"{text}\n\n{hint}")


def record(arguments: argparse.Namespace, config: Config) -> Path:
    """Run the ramps, and return their log. An earlier run's log is never overwritten."""
    name = arguments.play or arguments.simulate
    rotor = rotor_index(config, name)
    if arguments.only:
        rotor_index(config, arguments.only)
    plan = _plan(arguments, config, rotor)
    stem = f"bench_{name}" if arguments.play else f"simulated_bench_{name}"
    paths = (arguments.out / f"{stem}_{number}.csv" for number in itertools.count(1))
    path = output_path(next(path for path in paths if not path.exists()))
    output_path(arguments.out / "limits.yaml", arguments.config)  # refused now, not after the run
    if arguments.simulate:
        run = simulate_bench(config, rotor, plan)
    else:
        _confirm(name, plan)
        from mrav_nmpc_ros.nodes.tools.ramp_player import play_ramps  # only this needs ROS

        with tqdm(total=100, desc=name, bar_format="{desc} {bar} {n:.0f} %", mininterval=1) as bar:
            run = play_ramps(
                config,
                rotor,
                plan,
                arguments.namespace,
                lambda share: bar.update(100 * share - bar.n),
            )
    run.save(path)
    if run.problem:
        raise MravError(f"The rotor was stopped: {run.problem}. What was measured is in {path}.")
    return path


def _plan(arguments: argparse.Namespace, config: Config, rotor: int) -> RampPlan:
    actuator = config.platform.rotors[rotor].actuator
    return plan_ramps(actuator, arguments.set_points, arguments.half_span, arguments.max_slope)


def _described(plan: RampPlan) -> str:
    times_s, speeds_rad_s = plan.corners()
    return (
        f"{speeds_rad_s.min() / math.tau:.0f} to {speeds_rad_s.max() / math.tau:.0f} Hz, at up to "
        f"{plan.slopes_rad_s2[-1] / math.tau:.0f} Hz/s, for {times_s[-1]:.0f} s"
    )


def _confirm(name: str, plan: RampPlan) -> None:
    print(
        f"Rotor {name} will spin: {_described(plan)}.\n"
        "Bolt the motor or the vehicle down, and keep everyone clear. Ctrl-C stops it.\n"
        f"To start, type: spin {name}",
        flush=True,
    )
    if not sys.stdin or sys.stdin.readline().split() != ["spin", name]:
        raise InputError("That was not the confirmation. Nothing was sent.")
