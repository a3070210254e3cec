"""Publishes the controller's status and diagnostics, and logs what changes."""

import statistics

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from mrav_nmpc_ros.flight.outputs import Mode, Status
from mrav_nmpc_ros.msg import ControllerStatus, InputStatus
from mrav_nmpc_ros.nodes.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.messages import RELIABLE_QOS, doubles, set_pose, set_stamp, set_xyz

STATUS_PERIOD_S = 0.04
_DIAGNOSTICS_PERIOD_S = 1.0


class StatusOutput:
    def __init__(self, node: ConfiguredNode) -> None:
        self._node = node
        self._status = node.create_publisher(ControllerStatus, "status", RELIABLE_QOS)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE_QOS)
        self._message = ControllerStatus(inputs=[InputStatus() for _ in range(3)])
        self._message.header.frame_id = node.world_frame
        self._published_s = self._diagnosed_s = 0.0
        self._latencies_s: list[float] = []
        self._solve_time_s = 0.0

    def add_cycle(self, latency_s: float, solve_time_s: float) -> None:
        self._latencies_s.append(latency_s)
        self._solve_time_s = max(self._solve_time_s, solve_time_s)

    def is_due(self, now_s: float, mode: Mode) -> bool:
        return (
            abs(now_s - self._published_s) >= STATUS_PERIOD_S - 1e-3 or mode != self._message.mode
        )

    def publish(self, now_s: float, status: Status, engagements: int) -> None:
        m, trace = self._message, status.trace
        has_changed = (m.mode, m.reason) != (status.mode.value, status.reason)
        set_stamp(m.header.stamp, now_s)
        m.mode, m.reason, m.warnings = status.mode.value, status.reason, list(status.warnings)
        m.engagements = engagements
        for out, (name, source) in zip(m.inputs, status.inputs.items(), strict=True):
            out.name, out.rate, out.age = name, source.rate_hz, source.age_s
            out.dropped = sum(source.dropped.values())
        m.solve_time, m.latency = self._solve_time_s, statistics.median(self._latencies_s or [0.0])
        for name, count in status.counters.items():
            setattr(m, name, count)
        set_pose(m.pose, status.position_m, status.quaternion)
        set_xyz(m.velocity, status.velocity_m_s)
        set_xyz(m.body_rate, status.body_rate_rad_s)
        m.rotor_forces, m.tilt_angles = (
            doubles(status.rotor_forces_n),
            doubles(status.tilt_angles_rad),
        )
        m.failed_rotors, m.motor_lag_scale = list(status.failed_rotors), status.motor_lag_scale
        set_xyz(m.disturbance.force, status.disturbance_force_n)
        set_xyz(m.disturbance.torque, status.disturbance_torque_nm)
        set_pose(m.reference, trace.reference_position_m, trace.reference_quaternion)
        m.predicted_path, m.force_rates = (
            doubles(status.predicted_path_m),
            doubles(trace.force_rates),
        )
        m.lowest_force_rates = doubles(trace.lowest_force_rates)
        m.highest_force_rates = doubles(trace.highest_force_rates)
        m.saturation, m.slack = doubles(status.saturation), trace.slack_n
        self._status.publish(m)
        self._published_s, self._solve_time_s = now_s, 0.0
        self._latencies_s.clear()

        if has_changed and status.mode is Mode.FAILSAFE:
            self._node.get_logger().error(f"{m.mode}: {m.reason}")
        elif has_changed:
            self._node.get_logger().info(f"{m.mode}: {m.reason}")
        if has_changed or abs(now_s - self._diagnosed_s) >= _DIAGNOSTICS_PERIOD_S:
            self._diagnosed_s = now_s
            self._diagnose(status)

    def _diagnose(self, status: Status) -> None:
        m = self._message
        values = {"mode": m.mode, "reason": m.reason, "solve_time_s": f"{m.solve_time:.6f}"}
        values |= {"latency_s": f"{m.latency:.6f}", "saturation": f"{status.saturation.max():.2f}"}
        values |= {name: str(count) for name, count in status.counters.items()}
        for name, source in status.inputs.items():
            values |= {
                f"{name}.rate_hz": f"{source.rate_hz:.1f}",
                f"{name}.age_s": f"{source.age_s:.3f}",
            }
            values[f"{name}.dropped"] = str(sum(source.dropped.values()))
            values |= {f"{name}.dropped.{why}": str(count) for why, count in source.dropped.items()}
        level = DiagnosticStatus.WARN if status.warnings else DiagnosticStatus.OK
        level = DiagnosticStatus.ERROR if status.mode is Mode.FAILSAFE else level
        text = "; ".join([f"{m.mode}: {m.reason}", *status.warnings])
        self._diagnostics.publish(diagnostics(self._node, level, text, values))


def diagnostics(
    node: ConfiguredNode, level: bytes, text: str, values: dict[str, str]
) -> DiagnosticArray:
    entry = DiagnosticStatus(
        level=level,
        name=f"{node.get_namespace().rstrip('/')}/{node.get_name()}",
        message=text,
        hardware_id=node.config.platform.name,
        values=[KeyValue(key=key, value=value) for key, value in values.items()],
    )
    message = DiagnosticArray(status=[entry])
    set_stamp(message.header.stamp, node.now_s())
    return message
