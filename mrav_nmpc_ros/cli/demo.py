"""`mrav-nmpc demo`."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from mrav_nmpc_ros.analysis.flight_report import flight_report
from mrav_nmpc_ros.analysis.log_file import read_log
from mrav_nmpc_ros.analysis.log_record import RECORD_ROLES, record_of, timing_of
from mrav_nmpc_ros.analysis.metrics import summarise, summary_rows
from mrav_nmpc_ros.analysis.plots import flight_figures
from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.cli.common import Outcome, add_shared, aligned, output_path, overrides_of
from mrav_nmpc_ros.nodes.runtime.loopback import stay_on_loopback
from mrav_nmpc_ros.nodes.tools.demo_flight import fly_over_ros
from mrav_nmpc_ros.parameters.config import Config, load_config
from mrav_nmpc_ros.reference.shapes import build_reference

_FLIGHT = {
    "simulator.realistic": True,
    "reference.file": None,
    "reference.shape": "chirp",
    "reference.chirp_window": [37.15, 52.53],
}
_AROUND_THE_REFERENCE_S = 12.0
_MAX_RMS_M = 0.05
_REAL_TIME_GAP_MS = 10.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--platform", default="tilt_hex", help="a preset or a file (tilt_hex)")
    add_shared(parser, "--set", "--out")


def run(arguments: argparse.Namespace) -> Outcome:
    stay_on_loopback()
    config = load_config(arguments.platform, _FLIGHT | overrides_of(arguments))
    log_path = output_path(arguments.out / "demo.mcap")
    output_path(log_path.with_suffix(".yaml"), arguments.platform)
    print(f"Simulating {config.platform.name} over ROS 2. The first start compiles the solver.")
    record, summary = _fly(config, log_path)
    if _failure(record, summary) and summary.get("gap_99_ms", 0) > _REAL_TIME_GAP_MS:
        print(
            "This machine did not keep real time: 1 % of commands were over "
            f"{summary['gap_99_ms']:.0f} ms apart, and the flight suffered. "
            "Flying again, with the simulator in lock-step."
        )
        record, summary = _fly(config.with_overrides({"simulator.lockstep": True}), log_path)
    summary["real_time"] = not record.config["simulator.lockstep"]

    plots = []
    for name, figure in flight_figures(record).items():
        plots.append(arguments.out / f"demo_{name}.png")
        figure.savefig(plots[-1], dpi=110)
    report = log_path.with_suffix(".html")
    report.write_text(flight_report("Demo flight", record, summary), encoding="utf-8")

    rows = [*summary_rows(summary), ("Log and still plots", f"{arguments.out}/demo*")]
    text = f"{aligned(rows)}\n\nTo see the flight, open {report.resolve().as_uri()}"
    data = {**summary, "plots": plots, "report": report, "log": log_path}
    return Outcome(data, text, _failure(record, summary))


def _fly(config: Config, log_path: Path) -> tuple[Record, dict[str, Any]]:
    expected_s = round(build_reference(config, np.zeros(3), 0.0).duration + _AROUND_THE_REFERENCE_S)
    with tqdm(
        total=expected_s, desc="starting", bar_format="{desc:9} {bar} {n:.0f} s", mininterval=0.5
    ) as bar:

        def show(mode: str, elapsed_s: float) -> None:
            bar.set_description_str(mode, refresh=False)
            bar.update(min(elapsed_s, expected_s) - bar.n)

        fly_over_ros(config, log_path, 5 * expected_s + 60, show)
    log = read_log(log_path, RECORD_ROLES)
    record = record_of(log, log_path)
    return record, summarise(record) | timing_of(log)


def _failure(record: Record, summary: dict[str, Any]) -> str:
    _, _, ending = record.events[-1]
    if ending != "landed" or "track" not in record.modes:
        return f"The flight did not go as planned: {ending}."
    if (error_m := np.linalg.norm(summary["rms_error_m"])) > _MAX_RMS_M:
        return f"The RMS error was {error_m * 1e3:.0f} mm, over {_MAX_RMS_M * 1e3:.0f} mm."
    return ""
