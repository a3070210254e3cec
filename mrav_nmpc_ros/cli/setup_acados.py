"""`mrav-nmpc setup-acados`."""

import argparse
import os

from mrav_nmpc_ros.cli.common import Outcome, add_shared
from mrav_nmpc_ros.solver.acados_install import find_acados, install_from_pypi


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_shared(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    if not os.environ.get("ACADOS_SOURCE_DIR"):
        install_from_pypi()
    prefix = find_acados().prefix
    return Outcome({"acados": prefix}, f"acados is ready, in {prefix}.")
