"""`mrav-nmpc sim SCENARIO`."""

import argparse
import contextlib
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from mrav_nmpc_ros.analysis.flight_report import flight_report
from mrav_nmpc_ros.analysis.metrics import median_tool_forces_n, summarise, summary_rows
from mrav_nmpc_ros.cli.common import Outcome, add_shared, aligned, output_path, overrides_of
from mrav_nmpc_ros.files.shipped import find_yaml, shipped_names
from mrav_nmpc_ros.files.text import read_text
from mrav_nmpc_ros.files.yaml_file import MAX_BYTES
from mrav_nmpc_ros.reference.shapes import build_reference, preflight_report
from mrav_nmpc_ros.simulation.log import SimulationLog
from mrav_nmpc_ros.simulation.runner import Result, Step, attempt_scenario
from mrav_nmpc_ros.simulation.scenario import SCENARIO_FOLDER, Scenario, load_scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", help=f"a file, or one of: {', '.join(shipped_names(SCENARIO_FOLDER))}"
    )
    parser.add_argument(
        "--seed", type=int, help="the seed of the noise, in place of the scenario's"
    )
    parser.add_argument(
        "--show", action="store_true", help="print the scenario's file, to copy it, and stop"
    )
    parser.add_argument("--log", action="store_true", help="also write a flight log, NAME.mcap")
    add_shared(parser, "--set", "--out")


def run(arguments: argparse.Namespace) -> Outcome:
    seed = {} if arguments.seed is None else {"simulator.seed": arguments.seed}
    scenario = load_scenario(arguments.scenario, overrides_of(arguments) | seed)
    if arguments.show:
        path = find_yaml(arguments.scenario, SCENARIO_FOLDER, "shipped scenario")
        return Outcome({"path": path}, read_text(path, MAX_BYTES).rstrip())

    report = output_path(arguments.out / f"{scenario.name}.html", arguments.scenario)
    warnings = _warnings(scenario)
    for line in warnings:
        print(line)
    log_path = output_path(report.with_suffix(".mcap")) if arguments.log else None
    result = _fly(scenario, log_path)

    status, record = result.status, result.record
    summary = summarise(record) | {"tool_force_n": median_tool_forces_n(record)} | status.counters
    page = flight_report(scenario.name, record, summary, [scenario.description, *warnings])
    report.write_text(page, encoding="utf-8")
    # A flight that never began has the same keys, as nulls.
    as_if_flown = replace(record, modes=np.full(len(record), "hold"))
    data = {
        **dict.fromkeys(summarise(as_if_flown)),
        **summary,
        "mode": status.mode.value,
        "reason": status.reason,
        "outcome": record.ending.outcome,
        "crashed": result.crashed,
        "touchdown_speed_m_s": result.touchdown_speed_m_s,
        "dropped": {name: source.dropped for name, source in status.inputs.items()},
        "reference_warnings": warnings,
        "report": report,
        "log": log_path,
    }
    rows = [
        *summary_rows(summary),
        ("Outcome", str(record.ending)),
        ("Report", str(report)),
        *([("Log", str(log_path))] if log_path else []),
    ]
    failure = "The simulated vehicle crashed." if result.crashed else result.failed_start or ""
    return Outcome(data, aligned(rows), str(failure))


def _fly(scenario: Scenario, log_path: Path | None) -> Result:
    started_s, log = time.perf_counter(), None
    with contextlib.ExitStack() as stack:
        if log_path:
            log_path.unlink(missing_ok=True)
            log = stack.enter_context(contextlib.closing(SimulationLog(log_path, scenario.config)))
        bar = stack.enter_context(tqdm(desc=scenario.name, bar_format="{desc} {n:.0f} s"))

        def show(step: Step) -> None:
            bar.update(int(step.time_s) - bar.n)

        result = attempt_scenario(scenario, show, log=log)
        if log:
            log.add_end(result.record, result.zero_s)
    flown_s = result.record.times_s[-1] - result.record.times_s[0]
    print(f"Simulated at {flown_s / (time.perf_counter() - started_s):.1f} times real time.")
    return result


def _warnings(scenario: Scenario) -> list[str]:
    config = scenario.config
    hover_m = np.array(config["simulator.start_position"])
    if scenario.start == "ground":
        hover_m[2] += config["flight.takeoff_height"]
    else:  # the ground is as far below as the start is high
        config = config.with_overrides({"flight.takeoff_height": np.clip(hover_m[2], 0.1, 100)})
    return preflight_report(config, build_reference(scenario.config, hover_m, 0.0), hover_m)
