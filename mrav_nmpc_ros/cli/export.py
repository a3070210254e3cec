"""`mrav-nmpc export LOG`."""

import argparse

from mrav_nmpc_ros.analysis.columns import write_csv
from mrav_nmpc_ros.cli.common import Outcome, add_log, output_beside
from mrav_nmpc_ros.simulation.api import read_log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_log(parser, "CSV")


def run(arguments: argparse.Namespace) -> Outcome:
    flight = read_log(arguments.log, arguments.config)
    path = output_beside(arguments.log, ".csv", arguments.out, arguments.config)
    write_csv(path, flight.columns)
    rows, names = len(flight.columns["time_s"]), list(flight.columns)
    data = {"csv": path, "rows": rows, "columns": names, "outcome": flight.outcome}
    return Outcome(data, f"{path} has {rows} rows of {len(names)} columns.")
