"""Publishes the controller's status and diagnostics, and logs what changes."""

import statistics
from collections.abc import Iterator

from diagnostic_msgs.msg import DiagnosticStatus

from mrav_nmpc_ros.flight.outputs import Mode, Status
from mrav_nmpc_ros.msg import ControllerStatus, InputStatus
from mrav_nmpc_ros.nodes.nmpc.reference_input import ReferenceInput
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.diagnostics import Diagnostics
from mrav_nmpc_ros.nodes.topics.messages import RELIABLE_QOS, doubles, set_pose, set_stamp, set_xyz

_PERIOD_S = 0.039  # 25 Hz, less some jitter


class StatusOutput:
    def __init__(self, node: ConfiguredNode) -> None:
        self._node = node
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
        _fill(m, status)
        yield
        self._status.publish(m)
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
            values[f"{name}.dropped"] = sum(source.dropped.values())
            values |= {f"{name}.dropped.{why}": count for why, count in source.dropped.items()}
        level = DiagnosticStatus.WARN if status.warnings else DiagnosticStatus.OK
        level = DiagnosticStatus.ERROR if status.mode is Mode.FAILSAFE else level
        text = "; ".join([f"{m.mode}: {m.reason}", *status.warnings])
        self._diagnostics.publish(level, text, values)


def _fill(m: ControllerStatus, status: Status) -> None:
    """In the order of ControllerStatus.msg."""
    m.warnings = list(status.warnings)
    for out, (name, source) in zip(m.inputs, status.inputs.items(), strict=True):
        out.name, out.rate, out.age = name, source.rate_hz, source.age_s
        out.dropped = sum(source.dropped.values())
    for name, count in status.counters.items():
        setattr(m, name, count)

    set_pose(m.pose, status.position_m, status.quaternion)
    set_xyz(m.velocity, status.velocity_m_s)
    set_xyz(m.body_rate, status.body_rate_rad_s)
    m.rotor_forces = doubles(status.rotor_forces_n)
    m.tilt_angles = doubles(status.tilt_angles_rad)
    m.failed_rotors = list(status.failed_rotors)
    set_xyz(m.disturbance.force, status.disturbance_force_n)
    set_xyz(m.disturbance.torque, status.disturbance_torque_nm)
    m.motor_lag_scale = status.motor_lag_scale

    trace = status.trace
    set_pose(m.reference, trace.reference_position_m, trace.reference_quaternion)
    m.predicted_path = doubles(status.predicted_path_m)
    m.force_rates = doubles(trace.force_rates)
    m.lowest_force_rates = doubles(trace.lowest_force_rates)
    m.highest_force_rates = doubles(trace.highest_force_rates)
    m.saturation = doubles(status.saturation)
    m.slack = trace.slack_n
    set_pose(m.desired, trace.desired_position_m, trace.desired_quaternion)
    m.departure = trace.departure
