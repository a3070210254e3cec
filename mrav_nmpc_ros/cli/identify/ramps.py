"""The part of `identify limits` that makes the ramps, and plays or simulates them."""

import argparse
import itertools
import math
import sys
from pathlib import Path

from tqdm import tqdm

from mrav_nmpc_ros.cli.common import Outcome, aligned, output_path
from mrav_nmpc_ros.cli.identify.common import rotor_index
from mrav_nmpc_ros.errors import InputError, MravError
from mrav_nmpc_ros.identification.limits.bench_run import RATE_HZ, BenchRun, simulate_bench
from mrav_nmpc_ros.identification.limits.figures import plan_figure
from mrav_nmpc_ros.identification.limits.ramp_plan import RampPlan, plan_ramps
from mrav_nmpc_ros.parameters.config import Config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "ramps", "In place of a log. The defaults are the paper's, scaled to the top speed."
    )
    group.add_argument(
        "--set-points",
        type=float,
        nargs="+",
        metavar="HZ",
        help="the speeds at which to find the limits (30 40 … 90)",
    )
    group.add_argument(
        "--half-span",
        type=float,
        metavar="HZ",
        help="how far each ramp goes to either side of its set-point (10)",
    )
    group.add_argument(
        "--max-slope", type=float, metavar="HZ_S", help="the steepest ramp, in Hz/s (300)"
    )
    how = group.add_mutually_exclusive_group()
    how.add_argument("--play", metavar="ROTOR", help="SPIN this rotor, through rotor_command")
    how.add_argument("--simulate", metavar="ROTOR", help="play them on a simulated motor")
    group.add_argument(
        "--namespace", default="", help="the ROS namespace of the vehicle's topics, for --play"
    )


def write_plan(arguments: argparse.Namespace, config: Config) -> Outcome:
    rotor = rotor_index(config, arguments.only) if arguments.only else 0
    plan = _plan(arguments, config, rotor)
    path = output_path(arguments.out / "ramps.csv", arguments.config)
    plot = output_path(arguments.out / "ramps.png", arguments.config)
    plan.save(path, RATE_HZ)
    plan_figure(plan).savefig(plot, dpi=110)
    text = aligned([("Ramps", _described(plan)), ("Table", str(path)), ("Plot", str(plot))])
    hint = "Nothing was sent. Add --simulate ROTOR to rehearse, or --play ROTOR to spin a rotor."
    data = {"duration_s": plan.duration_s, "ramps": path, "plot": plot}
    return Outcome(data, f"{text}\n\n{hint}")


def record(arguments: argparse.Namespace, config: Config) -> Path:
    """Run the ramps, and return their log. An earlier run's log is never overwritten."""
    name = arguments.play or arguments.simulate
    rotor = rotor_index(config, name)
    plan = _plan(arguments, config, rotor)
    # What would be refused after the run is refused now.
    if arguments.only:
        rotor_index(config, arguments.only)
    output_path(arguments.out / "limits.yaml", arguments.config)

    stem = f"bench_{name}" if arguments.play else f"simulated_bench_{name}"
    paths = (arguments.out / f"{stem}_{number}.csv" for number in itertools.count(1))
    path = next(path for path in paths if not path.exists())
    if arguments.simulate:
        run = simulate_bench(config, rotor, plan)
    else:
        _confirm(name, plan)
        run = _play(config, rotor, plan, arguments.namespace)
    run.save(path)
    if run.problem:
        raise MravError(f"The rotor was stopped: {run.problem}. What was measured is in {path}.")
    return path


def _play(config: Config, rotor: int, plan: RampPlan, namespace: str) -> BenchRun:
    from mrav_nmpc_ros.nodes.tools.ramp_player import play_ramps  # only this needs ROS

    name = config.platform.rotors[rotor].name
    with tqdm(total=100, desc=name, bar_format="{desc} {bar} {n:.0f} %", mininterval=1) as bar:

        def show(share: float) -> None:
            bar.update(100 * share - bar.n)

        return play_ramps(config, rotor, plan, namespace, show)


def _plan(arguments: argparse.Namespace, config: Config, rotor: int) -> RampPlan:
    actuator = config.platform.rotors[rotor].actuator
    return plan_ramps(actuator, arguments.set_points, arguments.half_span, arguments.max_slope)


def _described(plan: RampPlan) -> str:
    speeds_hz = plan.corners()[1] / math.tau
    return (
        f"{speeds_hz.min():.0f} to {speeds_hz.max():.0f} Hz, at up to "
        f"{plan.slopes_rad_s2[-1] / math.tau:.0f} Hz/s, for {plan.duration_s:.0f} s"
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
