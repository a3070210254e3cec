"""Samples from PX4 to the controller: the IMU, ESC speeds and odometry."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.msg import RotorState
from mrav_nmpc_ros.nodes.px4_bridge.topics import Px4Topics
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.topics.messages import (
    RELIABLE_QOS,
    doubles,
    gyro_message,
    set_pose,
    set_specific_force,
    set_stamp,
    set_xyz,
)
from mrav_nmpc_ros.px4 import frames
from mrav_nmpc_ros.px4.accelerometer import Accelerometer
from mrav_nmpc_ros.px4.kill_switch import KillSwitch
from mrav_nmpc_ros.px4.stamps import Px4Stamps
from mrav_nmpc_ros.px4.throttle import Throttle

_MOTOR_FUNCTION_BASE = 100  # motor 1 is function 101
_WORLD_FRAMES = (1, 2)  # NED, and FRD with any heading; the same for the pose and the velocity
_SILENT_S = 1.0
_OLDEST_SAMPLE_S = 0.2


class Px4Sensors:
    def __init__(
        self,
        node: ConfiguredNode,
        topics: Px4Topics,
        throttle: Throttle,
        kill_switch: KillSwitch,
        on_message: Callable[[float], None],
    ) -> None:
        config = node.config
        self._node, self._topics = node, topics
        self._throttle, self._kill_switch, self._on_message = throttle, kill_switch, on_message
        self._rotor_of_function = {
            _MOTOR_FUNCTION_BASE + number: rotor
            for rotor, number in enumerate(config.motor_numbers)
        }
        self._stamps: dict[str, Px4Stamps] = {}
        self._heard_s: dict[str, float] = {}
        self._is_hil: bool = config["px4.hil"]
        self._imu, self._accelerometer = gyro_message(node.body_frame), Accelerometer()
        self._odometry, self._rotors = Odometry(child_frame_id=node.body_frame), RotorState()

        self._imus = None if self._is_hil else node.create_publisher(Imu, "imu", RELIABLE_QOS)
        self._subscribe("SensorCombined", "sensor_combined", self._on_sensor_combined)
        if topics.has("VehicleAngularVelocity"):
            self._subscribe(
                "VehicleAngularVelocity", "vehicle_angular_velocity", self._on_angular_velocity
            )
        if self._is_hil or (config["px4.use_esc_speeds"] and topics.has("EscStatus")):
            self._rotor_states = node.create_publisher(RotorState, "rotor_state", RELIABLE_QOS)
            self._subscribe("EscStatus", "esc_status", self._on_esc_status)
        if config["px4.calibration_voltage"]:
            topics.subscribe(
                "BatteryStatus",
                "battery_status",
                lambda m: throttle.on_voltage(node.steady_s(), m.voltage_v),
            )
        if config["px4.pose_source"] == "px4" and not self._is_hil:
            self._odometry_out = node.create_publisher(Odometry, "odometry", RELIABLE_QOS)
            self._subscribe("VehicleOdometry", "vehicle_odometry", self._on_odometry)

    @property
    def stamps(self) -> Px4Stamps:
        return self._stamps["sensor_combined"]

    def hears(self, topic: str, within_s: float = _SILENT_S) -> bool:
        return self._node.steady_s() - self._heard_s.get(topic, -math.inf) < within_s

    def missing(self) -> str:
        """The first topic that is needed and silent, with the mend."""
        needed = [] if self.hears("vehicle_angular_velocity") else ["sensor_combined"]
        if self._is_hil:
            needed.append("esc_status")
        elif "vehicle_odometry" in self._stamps:
            needed.append("vehicle_odometry")
        silent = [topic for topic in needed if not self.hears(topic)]
        return self._topics.explain_silence(silent[0]) if silent else ""

    def _subscribe(self, kind: str, topic: str, use: Callable[[Any, float], None]) -> None:
        node = self._node
        stamps = self._stamps[topic] = Px4Stamps(node.config["px4.link_delay"])

        def receive(message: Any) -> None:
            self._heard_s[topic] = node.steady_s()
            self._on_message(self._heard_s[topic])
            sent_s = stamps.convert(message.timestamp, node.now_s())
            sampled_us = getattr(message, "timestamp_sample", message.timestamp)
            age_s = (message.timestamp - sampled_us) * 1e-6
            use(message, sent_s - age_s if 0 < age_s < _OLDEST_SAMPLE_S else sent_s)

        self._topics.subscribe(kind, topic, receive)

    def _on_sensor_combined(self, message: Any, stamp_s: float) -> None:
        self._accelerometer.on_sensor_combined(message)
        if not self.hears("vehicle_angular_velocity", 0.05):  # that one has its bias removed
            self._publish_imu(stamp_s, message.timestamp, message.gyro_rad)

    def _on_angular_velocity(self, message: Any, stamp_s: float) -> None:
        self._publish_imu(stamp_s, message.timestamp_sample, message.xyz)

    def _publish_imu(self, stamp_s: float, px4_us: int, rate_frd_rad_s: Sequence[float]) -> None:
        if self._imus:
            set_stamp(self._imu.header.stamp, stamp_s)
            set_xyz(self._imu.angular_velocity, frames.swap_body(rate_frd_rad_s))
            force_m_s2 = self._accelerometer.take_flu_m_s2(px4_us)
            set_specific_force(self._imu, force_m_s2)
            self._imus.publish(self._imu)
            if force_m_s2:
                self._kill_switch.on_accelerometer(self._node.steady_s(), force_m_s2)

    def _on_esc_status(self, message: Any, stamp_s: float) -> None:
        speeds_rad_s = np.full(len(self._rotor_of_function), np.nan)
        for slot, report in enumerate(message.esc):
            rotor = self._rotor_of_function.get(report.actuator_function)
            if rotor is not None and message.esc_online_flags >> slot & 1:
                speeds_rad_s[rotor] = abs(report.esc_rpm) * math.tau / 60
        now_s = self._node.steady_s()
        speeds_rad_s = self._throttle.signed_speeds(now_s, speeds_rad_s)
        # A simulated body feels these speeds only now. An earlier stamp would make it oscillate.
        is_simulated = self._node.config["simulator.measured_speeds"]
        set_stamp(self._rotors.header.stamp, self._node.now_s() if is_simulated else stamp_s)
        self._rotors.speeds = doubles(speeds_rad_s)
        self._rotor_states.publish(self._rotors)
        self._throttle.on_speeds(now_s, speeds_rad_s)

    def _on_odometry(self, message: Any, stamp_s: float) -> None:
        if message.pose_frame not in _WORLD_FRAMES:
            return
        odometry, attitude = self._odometry, frames.swap_attitude(message.q)
        set_stamp(odometry.header.stamp, stamp_s)
        # Each reset starts a new frame. Its name tells of the jump in the very message that has it.
        odometry.header.frame_id = f"ekf2_{message.reset_counter}"
        set_pose(odometry.pose.pose, frames.swap_world(message.position), attitude)
        variances = (message.position_variance, message.orientation_variance)
        odometry.pose.covariance[::7] = np.abs([frames.swap_world(v) for v in variances]).ravel()
        has_velocity = message.velocity_frame == message.pose_frame
        velocity_m_s = frames.swap_world(message.velocity * has_velocity) @ quat2mat(attitude)
        set_xyz(odometry.twist.twist.linear, velocity_m_s)
        self._odometry_out.publish(odometry)
