"""Fly scenarios in simulation, and show them side by side in a GIF of under 2 MB."""

import argparse
import re
import sys
from pathlib import Path

from mrav_nmpc_ros.analysis.animation import Clip, animation, liveliest_start_s
from mrav_nmpc_ros.cli.common import Outcome, add_shared, output_path
from mrav_nmpc_ros.cli.main import run_alone
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.simulation.runner import run_scenario
from mrav_nmpc_ros.simulation.scenario import load_scenario

_CLIP = re.compile(r"(?P<name>.+?)(@(?P<start>-?\d+\.?\d*))?(=(?P<title>.*))?", re.DOTALL)
_LONGEST_S = 30.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenarios",
        nargs="+",
        metavar="SCENARIO[@START][=TITLE]",
        help="a name or a file; the second to show it from (its liveliest); a title (its name)",
    )
    parser.add_argument("--seconds", type=float, default=6.0, help="the animation's length (6)")
    parser.add_argument("--out", type=Path, default=Path("out/flight.gif"), metavar="FILE")
    add_shared(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    if not 0 < arguments.seconds <= _LONGEST_S:
        raise InputError(f"--seconds is {arguments.seconds}: give up to {_LONGEST_S:g}.")
    asked = [found for text in arguments.scenarios if (found := _CLIP.fullmatch(text))]
    if len(asked) < len(arguments.scenarios):
        raise InputError("A scenario's name is empty.")
    scenarios = [load_scenario(each["name"]) for each in asked]
    path = output_path(arguments.out, *(each["name"] for each in asked))
    clips = []
    for each, scenario in zip(asked, scenarios, strict=True):
        print(f"Flying {scenario.name}.")
        result = run_scenario(scenario)
        if result.crashed:
            print(f"In {scenario.name}, the simulated vehicle crashed.")
        start_s = float(each["start"] or liveliest_start_s(result.record, arguments.seconds))
        clips.append(Clip(each["title"] or scenario.name.replace("_", " "), result.record, start_s))
    size = path.write_bytes(animation(clips, arguments.seconds))
    starts = ", ".join(f"{clip.start_s:.1f}" for clip in clips)
    data = {"animation": path, "starts_s": [clip.start_s for clip in clips]}
    return Outcome(data, f"{path}: {size / 1e6:.2f} MB, shown from {starts} s.")


if __name__ == "__main__":
    sys.exit(run_alone(sys.modules[__name__]))
