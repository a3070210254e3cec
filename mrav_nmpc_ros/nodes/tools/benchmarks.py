"""The benchmarks that go through ROS: latency, command rate and start-up."""

import contextlib
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions

from mrav_nmpc_ros.errors import MravError
from mrav_nmpc_ros.msg import RotorCommand
from mrav_nmpc_ros.nodes.runtime.runner import fastest_executor, own_node, spin_for
from mrav_nmpc_ros.nodes.simulator_node import SimulatorNode
from mrav_nmpc_ros.nodes.tools.processes import NodeProcesses
from mrav_nmpc_ros.nodes.topics.messages import SENSOR_QOS, seconds
from mrav_nmpc_ros.simulation.sensors import Sample

_FLIGHT = {
    "reference.autostart": True,
    "reference.shape": "figure_eight",
    "reference.duration": 600.0,
}
_NODES = {"relay": "mrav_nmpc_ros.nodes.tools.relay_node", "nmpc": "nmpc_node"}
_TURNS = 3
_PATIENCE_S = 60.0

#: When each command arrived, and its bytes.
_Heard = list[tuple[float, bytes]]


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
        sample_ms = round((seconds(message.sample_stamp) - self.start_s) * 1e3)
        if sent_s := self._sent_s.pop(sample_ms, None):
            self.latencies_s.append(now_s - sent_s)
        super().on_command(message)


def bench_latency(preset: str, duration_s: float) -> dict[str, float]:
    """From publishing a gyro sample to receiving its command: a relay and the controller in
    flight take turns, so that a change of load hits both."""
    latencies_s: dict[str, list[float]] = {name: [] for name in _NODES}
    for name in [*_NODES] * _TURNS:
        latencies_s[name] += _latencies_s(name, preset, duration_s / 2)
    figures = {}
    for name, values in latencies_s.items():
        figures[f"{name}_us"], figures[f"{name}_p99_us"] = 1e6 * np.percentile(values, [50, 99])
    return figures | {"over_relay": figures["nmpc_us"] / figures["relay_us"]}


def _latencies_s(name: str, preset: str, duration_s: float) -> list[float]:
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
            _spin_until(executor, processes, lambda: simulator.mode == wanted)
            simulator.latencies_s.clear()
            spin_for(executor, duration_s)
            return simulator.latencies_s
    finally:
        executor.shutdown()
        simulator.destroy_node()
        rclpy.shutdown()


def bench_rate(preset: str, rate_hz: float, duration_s: float) -> dict[str, Any]:
    """What a separate subscriber hears on `rotor_command`, while the three nodes fly."""
    settings = {"config": preset, **_FLIGHT, "controller.rate": rate_hz}
    settings["simulator.gyro.rate"] = max(rate_hz, 500.0)
    with _listener() as (executor, heard, folder), NodeProcesses(folder) as processes:
        for name in ("simulator_node", "nmpc_node", "reference_node"):
            processes.start(name, settings)
        processes.keep_cores_awake()
        _spin_until(executor, processes, lambda: _is_tracking(heard))
        heard.clear()
        controller = Path(f"/proc/{processes.running['nmpc_node'].pid}")
        before_s = _cpu_time_s(controller)
        spin_for(executor, duration_s)
        busy_s = _cpu_time_s(controller) - before_s
        peak_kb = re.findall(r"VmHWM:\s*(\d+)", (controller / "status").read_text())[0]
    gaps_ms = 1e3 * np.diff([time_s for time_s, _ in heard])
    return {
        "rate_hz": 1e3 / gaps_ms.mean(),
        "gap_p99_ms": np.percentile(gaps_ms, 99),
        "gap_max_ms": gaps_ms.max(),
        "kept_tracking": _is_tracking(heard),
        "core_share": busy_s / duration_s,
        "peak_memory_mb": int(peak_kb) / 1024,
    }


def bench_start(preset: str) -> dict[str, float]:
    """From starting the process until its first command arrives, with an empty cache and again."""
    times_s = []
    with _listener() as (executor, heard, folder):
        for _ in range(1 + _TURNS):
            with NodeProcesses(folder, {"MRAV_NMPC_CACHE": str(folder / "cache")}) as processes:
                started_s = time.perf_counter()
                processes.start("nmpc_node", {"config": preset})
                _spin_until(executor, processes, lambda: bool(heard))
                times_s.append(heard[0][0] - started_s)
            spin_for(executor, 0.3)
            heard.clear()
    # The median, because DDS now and then misses an announcement, and waits 3 s for the next.
    return {"first_s": times_s[0], "later_s": float(np.median(times_s[1:]))}


@contextlib.contextmanager
def _listener() -> Iterator[tuple[Any, _Heard, Path]]:
    """An executor, the commands that it hears, and a scratch folder."""
    heard: _Heard = []

    def hear(data: bytes) -> None:
        heard.append((time.perf_counter(), data))

    with own_node("listener") as (node, executor), tempfile.TemporaryDirectory() as folder:
        node.create_subscription(RotorCommand, "rotor_command", hear, SENSOR_QOS, raw=True)
        yield executor, heard, Path(folder)


def _is_tracking(heard: _Heard) -> bool:
    return bool(heard) and deserialize_message(heard[-1][1], RotorCommand).mode == "track"


def _cpu_time_s(process: Path) -> float:
    user, system = (process / "stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _spin_until(executor: Any, processes: NodeProcesses, is_done: Callable[[], bool]) -> None:
    deadline_s = time.monotonic() + _PATIENCE_S
    while not is_done():
        spin_for(executor, 0.2)
        processes.check()
        if time.monotonic() > deadline_s:
            outputs = "".join(processes.output(label)[-1000:] for label in processes.running)
            raise MravError(f"The benchmark's flight did not start:\n{outputs}")
