"""`mrav-nmpc sim SCENARIO`."""

import argparse
import time
from dataclasses import replace

import numpy as np
from tqdm import tqdm

from mrav_nmpc_ros.analysis.flight_report import flight_report
from mrav_nmpc_ros.analysis.metrics import summarise, summary_rows
from mrav_nmpc_ros.cli.common import (
    Outcome,
    add_json,
    add_out_folder,
    add_overrides,
    aligned,
    output_path,
    overrides_of,
)
from mrav_nmpc_ros.files.shipped import find_yaml, shipped_names
from mrav_nmpc_ros.files.text import read_text
from mrav_nmpc_ros.files.yaml_file import MAX_BYTES
from mrav_nmpc_ros.reference.shapes import build_reference, preflight_report
from mrav_nmpc_ros.simulation.recorder import with_goals
from mrav_nmpc_ros.simulation.runner import Result, attempt_scenario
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
    add_overrides(parser)
    add_out_folder(parser)
    add_json(parser)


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
    result = _fly(scenario)

    status = result.status
    summary = summarise(result.record) | status.counters
    record = with_goals(result.record, scenario)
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
    }
    rows = [
        *summary_rows(summary),
        ("Outcome", f"{record.ending.outcome}: {record.ending.reason}"),
        ("Report", str(report)),
    ]
    failure = "The simulated vehicle crashed." if result.crashed else result.failed_start or ""
    return Outcome(data, aligned(rows), str(failure))


def _fly(scenario: Scenario) -> Result:
    started_s = time.perf_counter()
    bar_format = "{desc} {bar} {n:.0f} %"
    with tqdm(total=100, desc=scenario.name, bar_format=bar_format, mininterval=1.0) as bar:
        result = attempt_scenario(scenario, lambda share: bar.update(min(100 * share, 100) - bar.n))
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
