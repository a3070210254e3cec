"""Publishes the controller's status, calls and diagnostics, and logs what changes."""

import statistics
from collections.abc import Iterator

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import String

from mrav_nmpc_ros.analysis.calls import CALLS_TOPIC, LoggedAutopilot
from mrav_nmpc_ros.analysis.message_fields import fill_status
from mrav_nmpc_ros.flight.outputs import Mode, Status
from mrav_nmpc_ros.msg import ControllerStatus, InputStatus
from mrav_nmpc_ros.nodes.nmpc.reference_input import ReferenceInput
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.diagnostics import Diagnostics
from mrav_nmpc_ros.nodes.topics.messages import CALLS_QOS, RELIABLE_QOS, doubles, set_stamp

_PERIOD_S = 0.039  # 25 Hz, less some jitter


class StatusOutput:
    def __init__(self, node: ConfiguredNode, pilot: LoggedAutopilot) -> None:
        self._node, self._pilot = node, pilot
        self._calls = node.create_publisher(String, CALLS_TOPIC, CALLS_QOS)
        self._status = node.create_publisher(ControllerStatus, "status", RELIABLE_QOS)
        self._diagnostics = Diagnostics(node)
        self._message = ControllerStatus(inputs=[InputStatus() for _ in range(4)])
        self._message.header.frame_id = node.world_frame
        self._published_s = 0.0
        self._latencies_s: list[float] = []
        self._solve_time_s = 0.0

    def add_cycle(self, latency_s: float, solve_time_s: float) -> None:
        self._latencies_s.append(latency_s)
        self._solve_time_s = max(self._solve_time_s, solve_time_s)

    def is_due(self, now_s: float, mode: Mode) -> bool:
        return abs(now_s - self._published_s) >= _PERIOD_S or mode != self._message.mode

    def publish(self, now_s: float, status: Status, reference: ReferenceInput) -> Iterator[None]:
        """Pauses after each costly part. All that it says is settled before the first pause."""
        m, reason = self._message, reference.explain(status)
        has_changed = (m.mode, m.reason) != (status.mode.value, reason)
        if status.trace.departure not in ("", m.departure):
            self._node.get_logger().warning(status.trace.departure)
        set_stamp(m.header.stamp, now_s)
        m.mode, m.reason, m.engagements = status.mode.value, reason, reference.engagements
        m.solve_time = self._solve_time_s
        m.latency = statistics.median(self._latencies_s or [0.0])
        self._published_s, self._solve_time_s = now_s, 0.0
        self._latencies_s.clear()
        yield
        fill_status(m, status, doubles)
        yield
        self._status.publish(m)
        yield
        calls = self._pilot.take_calls()
        yield
        self._calls.publish(String(data=calls))
        yield
        if has_changed and status.mode is Mode.FAILSAFE:
            self._node.get_logger().error(f"{m.mode}: {m.reason}")
        elif has_changed:
            self._node.get_logger().info(f"{m.mode}: {m.reason}")
        if has_changed or self._diagnostics.is_due():
            self._diagnose(status)

    def _diagnose(self, status: Status) -> None:
        m = self._message
        values = {
            "mode": m.mode,
            "reason": m.reason,
            "solve_time_s": f"{m.solve_time:.6f}",
            "latency_s": f"{m.latency:.6f}",
            "saturation": f"{status.saturation.max():.2f}",
            **status.counters,
        }
        for name, source in status.inputs.items():
            values[f"{name}.rate_hz"] = f"{source.rate_hz:.1f}"
            values[f"{name}.age_s"] = f"{source.age_s:.3f}"
            values[f"{name}.test_ratio"] = f"{source.test_ratio:.2f}"
            values[f"{name}.dropped"] = sum(source.dropped.values())
            values |= {f"{name}.dropped.{why}": count for why, count in source.dropped.items()}
        level = DiagnosticStatus.WARN if status.warnings else DiagnosticStatus.OK
        level = DiagnosticStatus.ERROR if status.mode is Mode.FAILSAFE else level
        text = "; ".join([f"{m.mode}: {m.reason}", *status.warnings])
        self._diagnostics.publish(level, text, values)
