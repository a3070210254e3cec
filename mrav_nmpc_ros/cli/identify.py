"""`mrav-nmpc identify thrust`, `limits` and `allocation`."""

import argparse

from mrav_nmpc_ros.cli import identify_allocation, identify_limits, identify_thrust
from mrav_nmpc_ros.cli.common import Outcome, add_json, add_out_folder, add_overrides

_KINDS = {"thrust": identify_thrust, "limits": identify_limits, "allocation": identify_allocation}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(dest="kind", required=True, metavar="WHAT")
    for name, module in _KINDS.items():
        kind = kinds.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(kind)
        kind.add_argument(
            "--config", help="the vehicle to update: a preset or a file, left unchanged"
        )
        kind.add_argument(
            "--speed-unit",
            choices=("rpm", "hz", "rad_s", "erpm"),
            default="",
            help="for a column of speed whose name has none",
        )
        kind.add_argument(
            "--pole-pairs", type=int, default=0, metavar="N", help="for electrical rpm"
        )
        add_overrides(kind)
        add_out_folder(kind)
        add_json(kind)


def run(arguments: argparse.Namespace) -> Outcome:
    outcome: Outcome = _KINDS[arguments.kind].run(arguments)
    return outcome
