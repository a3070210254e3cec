"""`mrav-nmpc report LOG`."""

import argparse
from pathlib import Path

from mrav_nmpc_ros.analysis.flight_report import flight_report
from mrav_nmpc_ros.analysis.log_file import read_log
from mrav_nmpc_ros.analysis.log_record import RECORD_ROLES, record_of, timing_of
from mrav_nmpc_ros.analysis.metrics import summarise, summary_rows
from mrav_nmpc_ros.cli.common import Outcome, add_json, aligned, output_beside
from mrav_nmpc_ros.parameters.config import load_config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, help="an MCAP file from monitor_node, or a bag")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="the HTML file to write (beside the log)"
    )
    parser.add_argument(
        "--config", help="the vehicle, as a preset or a file, for a bag that has no configuration"
    )
    add_json(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    log = read_log(arguments.log, RECORD_ROLES)
    config = load_config(arguments.config) if arguments.config else None
    record = record_of(log, arguments.log, config)
    summary = summarise(record) | timing_of(log)
    notes = ["The log was cut off. This is all that it holds."] if log.is_cut_off else []
    path = output_beside(arguments.log, ".html", arguments.out, arguments.config)
    title = arguments.log.resolve().name
    path.write_text(flight_report(title, record, summary, notes), encoding="utf-8")
    ending = ("Outcome", f"{record.ending.outcome}: {record.ending.reason}")
    text = aligned([*summary_rows(summary), ending, ("Report", str(path))])
    notes += record.notes
    data = {**summary, "cut_off": log.is_cut_off, "notes": notes, "report": path}
    data["outcome"] = record.ending.outcome
    return Outcome(data, "\n".join([*notes, text]))
