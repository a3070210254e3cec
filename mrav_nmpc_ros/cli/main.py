"""The entry point. A subcommand's module has `add_arguments(parser)` and `run(arguments)`."""

import argparse
import contextlib
import json
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import TextIO

from mrav_nmpc_ros.cli.common import Outcome, plain_json
from mrav_nmpc_ros.cli.terminal import spell_what_the_terminal_lacks
from mrav_nmpc_ros.errors import MravError

COMMANDS = {
    "demo": "Fly the Tilt-Hex in simulation, with the three nodes on real ROS 2 topics.",
    "sim": "Run a scenario in simulation, in-process and faster than real time.",
    "paper": "Reproduce the paper's experiments in simulation, and compare.",
    "campaign": "Fly many seeded vehicles through survivable faults, in simulation.",
    "bench": "Measure the solvers, the autopilot and the ROS path.",
    "check": "Say what a configured vehicle can do, draw it, and fly it briefly in simulation.",
    "identify": "Find a vehicle's thrust law, motor limits or allocation matrix from measurements.",
    "import-px4": "Turn PX4's airframe parameters into a configuration.",
    "report": "Make an HTML report from a flight log.",
    "export": "Write the time series of a flight log as CSV.",
    "replay": "Run the estimator and the guards again over a recorded flight, and make a report.",
    "setup-acados": "Install the PyPI build of acados into the cache.",
}


def build_parser(command: str) -> argparse.ArgumentParser:
    """With the options of this subcommand alone, so that no other has to be imported."""
    parser = argparse.ArgumentParser(
        prog="mrav-nmpc", description="Nonlinear MPC for any multirotor."
    )
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, text in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=text, description=text)
        if name == command:
            module = import_module(f"mrav_nmpc_ros.cli.{name.replace('-', '_')}")
            module.add_arguments(subparser)
            subparser.set_defaults(run_command=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    _set_up()
    return _run(build_parser(argv[0] if argv else "").parse_args(argv))


def run_alone(module: ModuleType, argv: Sequence[str] | None = None) -> int:
    """For the project's own tools, which are run with `python -m`, and promise no interface."""
    _set_up()
    parser = argparse.ArgumentParser(description=module.__doc__)
    module.add_arguments(parser)
    parser.set_defaults(run_command=module.run)
    return _run(parser.parse_args(argv))


def _set_up() -> None:
    # The matrices are small: threads would only spin, in this process and in its children.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    spell_what_the_terminal_lacks()


def _run(arguments: argparse.Namespace) -> int:
    status, stdout = 1, sys.stdout
    # For a part of the text that should not wait for the rest.
    arguments.show_now = lambda text: None if arguments.json else _print(text, stdout)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            outcome: Outcome = arguments.run_command(arguments)
    except MravError as error:
        outcome = Outcome({}, failure=str(error))
    except OSError as error:
        outcome = Outcome({}, failure=f"{error.filename or 'A file'}: {error.strerror or error}.")
    except MemoryError:
        outcome = Outcome({}, failure="It ran out of memory. Use a shorter file, or allow it more.")
    except KeyboardInterrupt:
        outcome, status = Outcome({}, failure="Interrupted."), 130

    if arguments.json:
        result = {"ok": not outcome.failure, **outcome.data}
        if outcome.failure:
            result["error"] = outcome.failure
        _print(json.dumps(plain_json(result)), stdout)
    elif outcome.text:
        _print(outcome.text, stdout)
    if outcome.failure:
        print(f"error: {outcome.failure}", file=sys.stderr)
    return status if outcome.failure else 0


def _print(text: str, stdout: TextIO) -> None:
    try:
        print(text, file=stdout, flush=True)
    except BrokenPipeError:  # as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), stdout.fileno())


if __name__ == "__main__":
    sys.exit(main())
