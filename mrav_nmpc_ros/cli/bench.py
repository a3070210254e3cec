"""`mrav-nmpc bench`."""

import argparse
import json
import os
import platform
import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.bench.autopilot import bench_step
from mrav_nmpc_ros.bench.runs import typical
from mrav_nmpc_ros.bench.solvers import (
    bench_growth,
    bench_limits,
    bench_partial_update,
    bench_preset,
)
from mrav_nmpc_ros.bench.worst_cycle import FLIGHTS, bench_worst_cycle
from mrav_nmpc_ros.cli.common import Outcome, add_shared, aligned, output_path, plain_json
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.solver.acados_install import find_acados

_PARTS = ("solver", "limits", "worst", "growth", "partial", "ros")
_PRESETS = ("quadrotor", "tilt_hex")
_LISTEN_S = 8.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only", nargs="+", choices=_PARTS, default=_PARTS, help="the parts to run (all)"
    )
    parser.add_argument(
        "--runs", type=int, default=5, metavar="N", help="how often to measure each headline (5)"
    )
    add_shared(parser, "--out")


def run(arguments: argparse.Namespace) -> Outcome:
    if (runs := arguments.runs) < 1:
        raise InputError(f"--runs is {runs}: give 1 or more.")
    path, only = output_path(arguments.out / "bench.json"), arguments.only
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    cpu = models[0] if models else platform.machine()
    data: dict[str, Any] = {"machine": {"cpu": cpu, "cores": len(os.sched_getaffinity(0))}}
    if {"solver", "limits"} & set(only):
        data["machine"]["acados"] = "PyPI build" if find_acados().is_legacy else "upstream"
    if "solver" in only:
        print("Replaying a flight through both solvers. acados compiles on first use.")
        data["solver"] = {p: typical(partial(bench_preset, p), runs) for p in _PRESETS}
        data["autopilot"] = {
            p: typical(partial(bench_step, p, data["solver"][p]["acados_qp_solver"]), runs)
            for p in _PRESETS
        }
    if "limits" in only:
        print("Replaying a flight with a tilt limit and four obstacles.")
        data["limits"] = {p: typical(partial(bench_limits, p), runs) for p in _PRESETS}
    if "worst" in only:
        print("Looking for the longest step, in flights with faults.")
        data["worst_cycle"] = {name: bench_worst_cycle(name, runs) for name in FLIGHTS}
    if "growth" in only:
        print("Growing the horizon and the number of rotors.")
        data["growth"] = bench_growth((10, 20, 50, 100), (4, 6, 8, 12))
    if "partial" in only:
        print("Trying the partial sensitivity update.")
        data["partial_update"] = {
            p: bench_partial_update(p, (0.0, 0.01, 0.1, 0.5)) for p in _PRESETS
        }
    if "ros" in only:
        print("Flying over ROS 2.")
        data["ros"] = _over_ros("tilt_hex", runs)
    path.write_text(json.dumps(plain_json(data), indent=2) + "\n")
    rows = [*_solver_rows(data), *(_ros_rows(data["ros"]) if "ros" in data else ())]
    note = f"A figure with a range is the median of {runs} runs."
    return Outcome(data, f"{aligned(rows)}\n\n{note}\nAll figures: {path}")


def _over_ros(preset: str, runs: int) -> dict[str, Any]:
    # Imported here, so that the other parts run without ROS.
    from mrav_nmpc_ros.nodes.runtime.loopback import stay_on_loopback
    from mrav_nmpc_ros.nodes.tools.benchmarks import bench_latency, bench_rate, bench_start

    stay_on_loopback()
    before = _cpu_ticks()
    figures: dict[str, Any] = {
        "latency": typical(partial(bench_latency, preset, _LISTEN_S), runs),
        "rate": {
            rate_hz: typical(partial(bench_rate, preset, float(rate_hz), _LISTEN_S), count)
            for rate_hz, count in {250: 1, 500: 1, 1000: runs}.items()
        },
        "start": bench_start(preset),
    }
    spent = _cpu_ticks() - before
    return figures | {"stolen_share": spent[-1] / spent.sum()}


def _cpu_ticks() -> Array:
    """By kind. The last is the time that a virtual machine's host gave to others."""
    return np.array(Path("/proc/stat").read_text().split()[1:9], dtype=float)


def _solver_rows(data: dict[str, Any]) -> Iterator[Sequence[str]]:
    limited = {f"{preset} with limits": f for preset, f in data.get("limits", {}).items()}
    for preset, f in (data.get("solver", {}) | limited).items():
        for label, key in (("median", ""), ("99 %", "_p99"), ("99 %, uninterrupted", "_own_p99")):
            ratio = _ranged(f, f"speedup{key}", "times as fast")
            times_us = f[f"builtin{key}_us"], f[f"acados{key}_us"]
            yield _row(f"Solver, {preset}, {label}", *times_us, ratio=ratio)
    for preset, f in data.get("autopilot", {}).items():
        ratio, times_us = (
            _ranged(f, "speedup", "times as fast"),
            (f["step_us"], f["bare_acados_us"]),
        )
        yield _row(f"Autopilot.step, {preset}", *times_us, "bare acados", ratio)
    for name, f in data.get("worst_cycle", {}).items():
        median, change = f"median {f['median_step_us']:.0f} µs", f["worst_live_change_us"]
        worst = f"{f['worst_step_us']:.0f} µs"
        yield f"Longest step, {name}", worst, median, f"a new weight {change:.0f} µs"
    for name, by_size in data.get("growth", {}).items():
        for size, f in by_size.items():
            yield _row(f"Solver, {name} {size}, median", f["builtin_us"], f["acados_us"])
    for preset, by_threshold in data.get("partial_update", {}).items():
        (_, full), *partial = by_threshold.items()
        for threshold, f in partial:
            label = f"Partial update, {preset}, {threshold}"
            yield _row(label, f["builtin_us"], full["builtin_us"], "full")


def _ros_rows(ros: dict[str, Any]) -> Iterator[Sequence[str]]:
    latency, start = ros["latency"], ros["start"]
    ratio = _ranged(latency, "over_relay", "times as long")
    yield _row("Gyro to command over ROS", latency["nmpc_us"], latency["relay_us"], "relay", ratio)
    for asked_hz, f in ros["rate"].items():
        gaps = f"99 % of gaps under {f['gap_p99_ms']:.1f} ms"
        load = f"{100 * f['core_share']:.0f} % of a core, {f['peak_memory_mb']:.0f} MB"
        yield f"Rate, set to {asked_hz} Hz", _ranged(f, "rate_hz", "Hz", 0), gaps, load
    yield "Start", f"first {start['first_s']:.1f} s", f"later {start['later_s']:.1f} s", ""
    yield "Time taken by the host", f"{100 * ros['stolen_share']:.0f} %", "", ""


def _row(
    label: str, ours_us: float, theirs_us: float, other: str = "acados", ratio: str = ""
) -> Sequence[str]:
    ratio = ratio or f"{ours_us / theirs_us:.2f} of its time"
    return label, f"{ours_us:.0f} µs", f"{other} {theirs_us:.0f} µs", ratio


def _ranged(figures: dict[str, Any], key: str, unit: str, decimals: int = 2) -> str:
    least, greatest = figures["range"][key]
    text = f"{figures[key]:.{decimals}f} {unit}"
    return text + f" ({least:.{decimals}f} to {greatest:.{decimals}f})" * bool(least != greatest)
