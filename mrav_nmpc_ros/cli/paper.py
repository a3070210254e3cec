"""`mrav-nmpc paper`."""

import argparse
from dataclasses import asdict

from mrav_nmpc_ros.cli.common import Outcome, add_shared, aligned, output_path
from mrav_nmpc_ros.paper.report import HEADER, cells, page, run_experiments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="fewer and shorter flights")
    parser.add_argument("--realistic", action="store_true", help="on the realistic plant")
    add_shared(parser, "--out")


def run(arguments: argparse.Namespace) -> Outcome:
    path = output_path(
        arguments.out / ("paper_realistic.html" if arguments.realistic else "paper.html")
    )
    sections = run_experiments(arguments.quick, arguments.realistic)
    path.write_text(page(sections, arguments.quick, arguments.realistic), encoding="utf-8")
    rows = [row for section in sections for row in section.rows]
    table = aligned([HEADER[:-1], *(cells(row)[:-1] for row in rows)])
    details = {section.title: section.data for section in sections}
    # A difference from the paper is a finding. On the plain plant, one that has no explanation is
    # a failure.
    unexplained = [row.name for row in rows if not (row.holds or row.note or arguments.realistic)]
    return Outcome(
        {"rows": [asdict(row) for row in rows], "details": details, "report": path},
        f"{table}\n\nAll of ours are from simulation. Report: {path}",
        f"These no longer hold: {'; '.join(unexplained)}." if unexplained else "",
    )
