"""`mrav-nmpc identify thrust`, `limits`, `allocation` and `flight`."""

import argparse

from mrav_nmpc_ros.cli.common import Outcome
from mrav_nmpc_ros.cli.identify import allocation, flight, limits, thrust
from mrav_nmpc_ros.cli.identify.common import add_shared_options

_KINDS = {"thrust": thrust, "limits": limits, "allocation": allocation, "flight": flight}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(dest="kind", required=True, metavar="WHAT")
    for name, module in _KINDS.items():
        kind = kinds.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(kind)
        add_shared_options(kind)


def run(arguments: argparse.Namespace) -> Outcome:
    outcome: Outcome = _KINDS[arguments.kind].run(arguments)
    return outcome
