"""`mrav-nmpc report LOG`."""

import argparse

from mrav_nmpc_ros.analysis.flight_report import flight_report
from mrav_nmpc_ros.analysis.log_file import read_log
from mrav_nmpc_ros.analysis.log_record import RECORD_ROLES, record_of, timing_of
from mrav_nmpc_ros.analysis.metrics import summarise, summary_rows
from mrav_nmpc_ros.cli.common import Outcome, add_log, aligned, output_beside
from mrav_nmpc_ros.parameters.config import load_config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_log(parser, "HTML")


def run(arguments: argparse.Namespace) -> Outcome:
    log = read_log(arguments.log, RECORD_ROLES)
    config = load_config(arguments.config) if arguments.config else None
    record = record_of(log, arguments.log, config)
    summary = summarise(record) | timing_of(log)
    notes = ["The log was cut off. This is all that it holds."] if log.is_cut_off else []
    path = output_beside(arguments.log, ".html", arguments.out, arguments.config)
    title = arguments.log.resolve().name
    path.write_text(flight_report(title, record, summary, notes), encoding="utf-8")
    ending = ("Outcome", str(record.ending))
    text = aligned([*summary_rows(summary), ending, ("Report", str(path))])
    notes += record.notes
    data = {**summary, "cut_off": log.is_cut_off, "notes": notes, "report": path}
    data["outcome"] = record.ending.outcome
    return Outcome(data, "\n".join([*notes, text]))
