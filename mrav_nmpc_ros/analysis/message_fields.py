"""Fills ROS messages, whether rclpy or rosbags made them. ROS puts a quaternion's w last."""

from collections.abc import Callable, Iterable
from typing import Any

from mrav_nmpc_ros.arrays import ArrayLike
from mrav_nmpc_ros.flight.outputs import Status


def split_stamp(time_s: float) -> tuple[int, int]:
    """Whole seconds and nanoseconds."""
    whole_s, fraction = divmod(min(max(time_s, 0.0), 2**31 - 2), 1)
    return divmod(int(whole_s) * 10**9 + round(fraction * 1e9), 10**9)


def set_stamp(stamp: Any, time_s: float) -> None:
    stamp.sec, stamp.nanosec = split_stamp(time_s)


def set_xyz(vector: Any, values: Iterable[float]) -> None:
    vector.x, vector.y, vector.z = map(float, values)


def set_wxyz(quaternion: Any, values: Iterable[float]) -> None:
    quaternion.w, quaternion.x, quaternion.y, quaternion.z = map(float, values)


def set_pose(pose: Any, position_m: Iterable[float], quaternion: Iterable[float]) -> None:
    set_xyz(pose.position, position_m)
    set_wxyz(pose.orientation, quaternion)


def fill_status(m: Any, status: Status, doubles: Callable[[ArrayLike], Any]) -> None:
    """In the order of ControllerStatus.msg. `doubles` makes a float64[] field."""
    m.warnings = list(status.warnings)
    for out, (name, source) in zip(m.inputs, status.inputs.items(), strict=True):
        out.name, out.rate, out.age = name, source.rate_hz, source.age_s
        out.dropped = sum(source.dropped.values())
        out.innovation, out.test_ratio = doubles(source.innovation), source.test_ratio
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
    set_xyz(m.external_wrench.force, status.external_force_n)
    set_xyz(m.external_wrench.torque, status.external_torque_nm)
    m.contact = str(status.contact)
