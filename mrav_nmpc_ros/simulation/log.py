"""Writes a simulated flight as the log that `monitor_node` would have recorded."""

from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.analysis.calls import CALLS_TOPIC
from mrav_nmpc_ros.analysis.definitions import known_definitions, message_types
from mrav_nmpc_ros.analysis.log_file import LogWriter
from mrav_nmpc_ros.analysis.message_fields import fill_status, set_pose, set_stamp, set_xyz
from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.flight.outputs import Command, Status
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation.plant import Plant
from mrav_nmpc_ros.simulation.sensors import Sample

_TOPICS = {
    "pose": "geometry_msgs/msg/PoseStamped",
    "imu": "sensor_msgs/msg/Imu",
    "rotor_state": "mrav_nmpc_ros/msg/RotorState",
    "rotor_command": "mrav_nmpc_ros/msg/RotorCommand",
    "status": "mrav_nmpc_ros/msg/ControllerStatus",
    "ground_truth": "nav_msgs/msg/Odometry",
    "true_rotor_state": "mrav_nmpc_ros/msg/RotorState",
    CALLS_TOPIC: "std_msgs/msg/String",
}


class SimulationLog:
    """Its stamps are on the plant's clock, which never jumps."""

    def __init__(self, path: Path, config: Config) -> None:
        self._writer, self._types = LogWriter(path, config), message_types()
        self._messages = {topic: self._blank(kind) for topic, kind in _TOPICS.items()}
        self._channels = {
            topic: self._writer.add_topic(f"/{topic}", topic, kind, known_definitions(kind)[0])
            for topic, kind in _TOPICS.items()
        }
        for topic in ("pose", "status", "ground_truth"):
            self._messages[topic].header.frame_id = config["monitor.world_frame"]
        self._messages["imu"].orientation_covariance[0] = -1.0
        self._now_s = 0.0

    def add_cycle(self, now_s: float, samples: list[Sample], command: Command) -> None:
        self._now_s, imu = now_s, self._messages["imu"]
        for sensor, stamp_s, values, *_ in samples:
            if sensor == "pose":
                set_pose(self._messages["pose"].pose, *values[:2])
                self._write("pose", stamp_s)
            elif sensor == "accelerometer":  # its gyro sample comes next
                set_xyz(imu.linear_acceleration, values[0])
            elif sensor == "gyro":
                set_xyz(imu.angular_velocity, values[0])
                self._write("imu", stamp_s)
            elif sensor == "esc":
                self._write_rotors("rotor_state", stamp_s, *values)
        self._messages["rotor_command"].mode = command.mode.value
        set_stamp(self._messages["rotor_command"].sample_stamp, command.sample_stamp)
        self._write_rotors("rotor_command", now_s, command.rotor_speeds, command.tilt_angles)

    def add_status(self, status: Status, plant: Plant) -> None:
        message, truth, body = self._messages["status"], self._messages["ground_truth"], plant.body
        if len(message.inputs) != len(status.inputs):
            message.inputs = [self._blank("mrav_nmpc_ros/msg/InputStatus") for _ in status.inputs]
        message.mode, message.reason = status.mode.value, status.reason
        fill_status(message, status, _doubles)
        self._write("status", self._now_s)
        set_pose(truth.pose.pose, body.position_m, body.quaternion)
        set_xyz(truth.twist.twist.linear, body.velocity_m_s @ quat2mat(body.quaternion))
        set_xyz(truth.twist.twist.angular, body.body_rate_rad_s)
        self._write("ground_truth", self._now_s)
        motors = plant.motors
        self._write_rotors("true_rotor_state", self._now_s, motors.speeds_rad_s, motors.angles_rad)

    def add_calls(self, text: str) -> None:
        self._messages[CALLS_TOPIC].data = text
        self._write(CALLS_TOPIC)

    def add_end(self, record: Record, zero_s: float) -> None:
        for change in record.journal.changes:
            time_ns = round((change.time_s + zero_s) * 1e9)
            self._writer.add_parameters(time_ns, {change.key: change.after}, change.source)
        for goal in record.journal.goals:
            self._writer.add_goal(round((goal.time_s + zero_s) * 1e9), goal.position_m, goal.source)
        self._writer.add_simulation(zero_s, record.ending, record.events)

    def close(self) -> None:
        self._writer.close()

    def _write_rotors(self, topic: str, stamp_s: float, speeds: Array, angles: Array) -> None:
        message = self._messages[topic]
        message.speeds, message.tilt_angles = _doubles(speeds), _doubles(angles)
        self._write(topic, stamp_s)

    def _write(self, topic: str, stamp_s: float | None = None) -> None:
        message = self._messages[topic]
        if stamp_s is not None:
            set_stamp(message.header.stamp, stamp_s)
        data = bytes(self._types.serialize_cdr(message, _TOPICS[topic]))
        self._writer.write(self._channels[topic], round(self._now_s * 1e9), data)

    def _blank(self, kind: str) -> Any:
        def blank(node: Nodetype, details: Any) -> Any:
            if node == Nodetype.NAME:
                return self._blank(details)
            if node == Nodetype.BASE:
                return "" if details[0] == "string" else 0
            return np.zeros(details[1]) if node == Nodetype.ARRAY else []

        fields = self._types.fielddefs[kind][1]
        return self._types.types[kind](**{name: blank(*field) for name, field in fields})


def _doubles(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=float).ravel()
