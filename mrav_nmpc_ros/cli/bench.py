"""`mrav-nmpc bench`."""

import argparse
import json
import os
import platform
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.bench.autopilot import bench_step
from mrav_nmpc_ros.bench.solvers import bench_growth, bench_partial_update, bench_preset
from mrav_nmpc_ros.cli.common import (
    Outcome,
    add_json,
    add_out_folder,
    aligned,
    output_path,
    plain_json,
)
from mrav_nmpc_ros.solver.acados_install import find_acados

_PARTS = ("solver", "growth", "partial", "ros")
_PRESETS = ("quadrotor", "tilt_hex")
_LISTEN_S = 8.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only", nargs="+", choices=_PARTS, default=_PARTS, help="the parts to run (all)"
    )
    add_out_folder(parser)
    add_json(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    path, only = output_path(arguments.out / "bench.json"), arguments.only
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    cpu = models[0] if models else platform.machine()
    data: dict[str, Any] = {"machine": {"cpu": cpu, "cores": len(os.sched_getaffinity(0))}}
    if "solver" in only:
        print("Replaying a flight through both solvers. acados compiles on first use.")
        data["machine"]["acados"] = "PyPI build" if find_acados().is_legacy else "upstream"
        data["solver"] = {preset: bench_preset(preset) for preset in _PRESETS}
        data["autopilot"] = {
            p: bench_step(p, data["solver"][p]["acados_qp_solver"]) for p in _PRESETS
        }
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
        data["ros"] = _over_ros("tilt_hex")
    path.write_text(json.dumps(plain_json(data), indent=2) + "\n")
    rows = [*_solver_rows(data), *(_ros_rows(data["ros"]) if "ros" in data else ())]
    return Outcome(data, f"{aligned(rows)}\n\nAll figures: {path}")


def _over_ros(preset: str) -> dict[str, Any]:
    # Imported here, so that the other parts run without ROS.
    from mrav_nmpc_ros.nodes.runtime.loopback import stay_on_loopback
    from mrav_nmpc_ros.nodes.tools.benchmarks import bench_latency, bench_rate, bench_start

    stay_on_loopback()
    before = _cpu_ticks()
    figures: dict[str, Any] = {
        "latency": bench_latency(preset, _LISTEN_S),
        "rate": {
            rate_hz: bench_rate(preset, float(rate_hz), _LISTEN_S) for rate_hz in (250, 500, 1000)
        },
        "start": bench_start(preset),
    }
    spent = _cpu_ticks() - before
    return figures | {"stolen_share": spent[-1] / spent.sum()}


def _cpu_ticks() -> Array:
    """By kind. The last is the time that a virtual machine's host gave to others."""
    return np.array(Path("/proc/stat").read_text().split()[1:9], dtype=float)


def _solver_rows(data: dict[str, Any]) -> Iterator[Sequence[str]]:
    for preset, f in data.get("solver", {}).items():
        yield _row(f"Solver, {preset}, median", f["builtin_us"], f["acados_us"])
        yield _row(f"Solver, {preset}, 99th percentile", f["builtin_p99_us"], f["acados_p99_us"])
    for preset, f in data.get("autopilot", {}).items():
        yield _row(f"Autopilot.step, {preset}", f["step_us"], f["bare_acados_us"], "bare acados")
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
    yield _row("Gyro to command over ROS", latency["nmpc_us"], latency["relay_us"], "relay")
    for asked_hz, f in ros["rate"].items():
        gaps = f"99 % of gaps under {f['gap_p99_ms']:.1f} ms"
        load = f"{100 * f['core_share']:.0f} % of a core, {f['peak_memory_mb']:.0f} MB"
        yield f"Rate, set to {asked_hz} Hz", f"{f['rate_hz']:.0f} Hz", gaps, load
    yield "Start", f"first {start['first_s']:.1f} s", f"later {start['later_s']:.1f} s", ""
    yield "Time taken by the host", f"{100 * ros['stolen_share']:.0f} %", "", ""


def _row(label: str, ours_us: float, theirs_us: float, other: str = "acados") -> Sequence[str]:
    share = f"{ours_us / theirs_us:.2f} of its time"
    return label, f"{ours_us:.0f} µs", f"{other} {theirs_us:.0f} µs", share
