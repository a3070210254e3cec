"""The benchmarks that go through ROS: latency, command rate and start-up."""

import os
import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import rclpy
from rclpy.signals import SignalHandlerOptions

from mrav_nmpc_ros.errors import MravError
from mrav_nmpc_ros.msg import RotorCommand
from mrav_nmpc_ros.nodes.parts.messages import SENSOR_QOS, seconds
from mrav_nmpc_ros.nodes.parts.runner import fastest_executor, own_node, spin_for
from mrav_nmpc_ros.nodes.simulator_node import SimulatorNode
from mrav_nmpc_ros.nodes.tools.processes import NodeProcesses
from mrav_nmpc_ros.simulation.sensors import Sample

_FLIGHT = {
    "reference.autostart": True,
    "reference.shape": "figure_eight",
    "reference.duration": 600.0,
}
_NODES = {"relay": "mrav_nmpc_ros.nodes.tools.relay_node", "nmpc": "nmpc_node"}
_PATIENCE_S = 60.0


class _TimedSimulator(SimulatorNode):
    """Times each command from the moment that its gyro sample was published."""

    def __init__(self) -> None:
        self.latencies_s: list[float] = []
        self.mode = ""
        self._sent_s: dict[int, float] = {}
        super().__init__()

    def publish_sample(self, sample: Sample) -> None:
        if sample.sensor == "gyro":
            self._sent_s[round(sample.stamp_s * 1e3)] = time.perf_counter()
        super().publish_sample(sample)

    def on_command(self, message: RotorCommand) -> None:
        now_s, self.mode = time.perf_counter(), message.mode
        if sent_s := self._sent_s.pop(
            round((seconds(message.sample_stamp) - self.start_s) * 1e3), None
        ):
            self.latencies_s.append(now_s - sent_s)
        super().on_command(message)


def bench_latency(preset: str, duration_s: float) -> dict[str, float]:
    """From publishing a gyro sample to receiving its command: a relay and the controller in
    flight take turns, so that a change of load hits both."""
    latencies_s: dict[str, list[float]] = {"relay": [], "nmpc": []}
    for name in ("relay", "nmpc") * 3:
        arguments = ["--ros-args", "-p", f"config:={preset}", "-p", "simulator.gyro.rate:=250.0"]
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        simulator, executor = _TimedSimulator(), fastest_executor()
        executor.add_node(simulator)
        try:
            with tempfile.TemporaryDirectory() as folder, NodeProcesses(Path(folder)) as processes:
                processes.start(_NODES[name], {"config": preset})
                if name == "nmpc":
                    processes.start("reference_node", {"config": preset, **_FLIGHT})
                processes.keep_cores_awake()
                wanted = "track" if name == "nmpc" else "disarmed"
                _spin_until(executor, processes, lambda: simulator.mode == wanted)  # noqa: B023
                simulator.latencies_s.clear()
                spin_for(executor, duration_s / 2)
                latencies_s[name] += simulator.latencies_s
        finally:
            executor.shutdown()
            simulator.destroy_node()
            rclpy.shutdown()
    figures = {f"{name}_us": 1e6 * float(np.median(values)) for name, values in latencies_s.items()}
    figures |= {
        f"{name}_p99_us": 1e6 * float(np.percentile(values, 99))
        for name, values in latencies_s.items()
    }
    return figures | {"ratio": figures["nmpc_us"] / figures["relay_us"]}


def bench_rate(preset: str, rate_hz: float, duration_s: float) -> dict[str, Any]:
    """What a separate subscriber hears on `rotor_command`, while the three nodes fly."""
    settings = {"config": preset, **_FLIGHT, "controller.rate": rate_hz}
    settings["simulator.gyro.rate"] = max(rate_hz, 500.0)
    heard: list[tuple[float, bytes]] = []
    with own_node("listener") as (node, executor), tempfile.TemporaryDirectory() as folder:
        node.create_subscription(
            RotorCommand,
            "rotor_command",
            lambda data: heard.append((time.perf_counter(), data)),
            SENSOR_QOS,
            raw=True,
        )
        with NodeProcesses(Path(folder)) as processes:
            for name in ("simulator_node", "nmpc_node", "reference_node"):
                processes.start(name, settings)
            processes.keep_cores_awake()
            _spin_until(executor, processes, lambda: bool(heard) and b"track" in heard[-1][1])
            heard.clear()
            spin_for(executor, duration_s)
            status = Path(f"/proc/{processes.running['nmpc_node'].pid}/status").read_text()
    gaps_ms = 1e3 * np.diff([time_s for time_s, _ in heard])
    return {
        "rate_hz": 1e3 / gaps_ms.mean(),
        "gap_p99_ms": np.percentile(gaps_ms, 99),
        "gap_max_ms": gaps_ms.max(),
        "kept_tracking": b"track" in heard[-1][1],
        "peak_memory_mb": int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024,
    }


def bench_start(preset: str) -> dict[str, float]:
    """From starting the process until its first command arrives, with an empty cache and again."""
    times_s, heard = [], []
    with own_node("listener") as (node, executor), tempfile.TemporaryDirectory() as folder:
        node.create_subscription(
            RotorCommand,
            "rotor_command",
            lambda _: heard.append(time.perf_counter()),
            SENSOR_QOS,
            raw=True,
        )
        for _ in range(4):
            with (
                mock.patch.dict(os.environ, MRAV_NMPC_CACHE=f"{folder}/cache"),
                NodeProcesses(Path(folder)) as processes,
            ):
                started_s = time.perf_counter()
                processes.start("nmpc_node", {"config": preset})
                _spin_until(executor, processes, lambda: bool(heard))
                times_s.append(heard[0] - started_s)
            spin_for(executor, 0.3)
            heard.clear()
    # The median, because DDS now and then misses an announcement, and waits 3 s for the next.
    return {"first_s": times_s[0], "later_s": float(np.median(times_s[1:]))}


def _spin_until(executor: Any, processes: NodeProcesses, is_done: Callable[[], bool]) -> None:
    deadline_s = time.monotonic() + _PATIENCE_S
    while not is_done():
        spin_for(executor, 0.2)
        processes.check()
        if time.monotonic() > deadline_s:
            outputs = "".join(processes.output(label)[-1000:] for label in processes.running)
            raise MravError(f"The benchmark's flight did not start:\n{outputs}")
