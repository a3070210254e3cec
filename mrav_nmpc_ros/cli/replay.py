"""`mrav-nmpc replay LOG`."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis.calls import CALLS_ROLE
from mrav_nmpc_ros.analysis.columns import columns_of, write_csv
from mrav_nmpc_ros.analysis.flight_report import flight_report
from mrav_nmpc_ros.analysis.log_file import is_log, read_log
from mrav_nmpc_ros.analysis.metrics import summarise
from mrav_nmpc_ros.analysis.timeline import warning_spans
from mrav_nmpc_ros.cli.common import Outcome, add_shared, aligned, output_beside, overrides_of
from mrav_nmpc_ros.cli.identify.common import (
    add_speed_options,
    add_throttle_range,
    speed_options,
    throttle_range,
)
from mrav_nmpc_ros.identification.measurements.recording import read_recording
from mrav_nmpc_ros.identification.replay.from_calls import logged_calls, replay_calls
from mrav_nmpc_ros.identification.replay.from_signals import replay_signals
from mrav_nmpc_ros.identification.replay.player import Replay
from mrav_nmpc_ros.parameters.config import load_config

_SAME_RAD_S = 0.01
_MOST_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, help="a flight log, a bag, a table or a PX4 ULog")
    parser.add_argument(
        "--out", type=Path, help="the HTML file to write, or its folder (beside the log)"
    )
    parser.add_argument("--config", help="the vehicle, as a preset or a file (the log's own)")
    add_throttle_range(parser)
    add_speed_options(parser)
    add_shared(parser, "--set")


def run(arguments: argparse.Namespace) -> Outcome:
    replay, is_from_calls = replay_of(arguments)
    record, statuses = replay.record, replay.record.statuses
    assert statuses
    is_exact = is_from_calls and replay.command_difference_rad_s < _SAME_RAD_S
    notes = list(record.notes)
    if is_exact:
        notes.append("The replay gave the same commands as the flight, in every cycle.")
    elif is_from_calls:
        notes.append(
            f"The replay's commands differ from the flight's by up to "
            f"{replay.command_difference_rad_s:.3g} rad/s. It went by those that were sent."
        )
    report = output_beside(arguments.log, "_replay.html", arguments.out, arguments.config)
    table = output_beside(arguments.log, "", report.with_suffix(".csv"), arguments.config)
    page = flight_report(
        f"Replay of {arguments.log.resolve().name}",
        record,
        summarise(record),
        notes[len(record.notes) :],
    )
    report.write_text(page, encoding="utf-8")
    write_csv(table, columns_of(record))

    armed_s = record.events[0][0]  # until the first samples, it warns that there are none
    warnings = [span[:3] for span in warning_spans(record) if span[1] > armed_s]
    flying = np.isin(record.modes, ("hold", "track"))  # the ground would set the largest
    ratios = {name: float(r[flying].max(initial=0)) for name, r in statuses.test_ratios.items()}
    failed = list(dict.fromkeys(name for row in statuses.failed_rotors for name in row))
    data: dict[str, Any] = {
        "outcome": record.ending.outcome,
        "mode": record.events[-1][1],
        "reason": record.events[-1][2],
        "events": [dict(zip(("time_s", "mode", "reason"), e, strict=True)) for e in record.events],
        "warnings": [dict(zip(("from_s", "to_s", "text"), w, strict=True)) for w in warnings],
        "failed_rotors": failed,
        "largest_test_ratios": ratios,
        "same_as_flown": is_exact,
        "notes": notes,
        "report": report,
        "csv": table,
    }
    lines = sorted(
        [*record.events, *((w[0], "warning", w[2]) for w in warnings[:_MOST_SHOWN])],
        key=lambda line: line[0],
    )
    rows = [
        ("Failed rotors", ", ".join(failed) or "none"),
        ("Largest test ratios", ", ".join(f"{name} {r:.2g}" for name, r in ratios.items())),
        ("Outcome", str(record.ending)),
        ("Report", str(report)),
        ("Time series", str(table)),
    ]
    timeline = aligned((f"{time_s:.2f} s", kind, text) for time_s, kind, text in lines)
    return Outcome(data, "\n\n".join(filter(None, ["\n".join(notes), timeline, aligned(rows)])))


def replay_of(arguments: argparse.Namespace) -> tuple[Replay, bool]:
    """And whether it is from the controller's own calls."""
    path, overrides = arguments.log, overrides_of(arguments)
    config = load_config(arguments.config, overrides) if arguments.config else None
    if is_log(path):
        log = read_log(path, [CALLS_ROLE])
        # The calls have the poses as `mocap.*` had already converted them.
        if not any(key.startswith("mocap.") for key in overrides) and (texts := logged_calls(log)):
            return replay_calls(log, texts, config, overrides), True
        config = config or (log.config and log.config.with_overrides(overrides))
    options = speed_options(arguments), throttle_range(arguments)
    return replay_signals(*read_recording(path, config, *options)), False
