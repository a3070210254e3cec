"""`mrav-nmpc bench`."""

import argparse
import json
import os
import platform
import re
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
    cpu = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or [
        platform.machine()
    ]
    data: dict[str, Any] = {"machine": {"cpu": cpu[0], "cores": len(os.sched_getaffinity(0))}}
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
    return Outcome(data, f"{_table(data)}\n\nAll figures: {path}")


def _over_ros(preset: str) -> dict[str, Any]:
    # Imported here, so that the other parts run without ROS.
    from mrav_nmpc_ros.nodes.parts.loopback import stay_on_loopback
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


def _table(data: dict[str, Any]) -> str:
    rows = []

    def add(label: str, ours: float, theirs: float, other: str = "acados") -> None:
        rows.append(
            (
                label,
                f"{ours:.0f} µs",
                f"{other} {theirs:.0f} µs",
                f"{ours / theirs:.2f} of its time",
            )
        )

    for preset, f in data.get("solver", {}).items():
        add(f"Solver, {preset}, median", f["builtin_us"], f["acados_us"])
        add(f"Solver, {preset}, 99th percentile", f["builtin_p99_us"], f["acados_p99_us"])
        step = data["autopilot"][preset]
        add(f"Autopilot.step, {preset}", step["step_us"], step["bare_acados_us"], "bare acados")
    for name, by_size in data.get("growth", {}).items():
        for size, f in by_size.items():
            add(f"Solver, {name} {size}, median", f["builtin_us"], f["acados_us"])
    for preset, by_threshold in data.get("partial_update", {}).items():
        for threshold, f in list(by_threshold.items())[1:]:
            add(
                f"Partial update, {preset}, {threshold}",
                f["builtin_us"],
                by_threshold[0.0]["builtin_us"],
                "full",
            )
    if ros := data.get("ros"):
        add(
            "Gyro to command over ROS",
            ros["latency"]["nmpc_us"],
            ros["latency"]["relay_us"],
            "relay",
        )
        for asked_hz, f in ros["rate"].items():
            rows.append(
                (
                    f"Rate, set to {asked_hz} Hz",
                    f"{f['rate_hz']:.0f} Hz",
                    f"99 % of gaps under {f['gap_p99_ms']:.1f} ms",
                    f"{f['peak_memory_mb']:.0f} MB",
                )
            )
        rows.append(
            (
                "Start",
                f"first {ros['start']['first_s']:.1f} s",
                f"later {ros['start']['later_s']:.1f} s",
                "",
            )
        )
        rows.append(("Time taken by the host", f"{ros['stolen_share']:.0%}", "", ""))
    return aligned(rows)
