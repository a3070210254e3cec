"""A test double of PX4, on the simulated plant. It is not PX4.

It has the behaviours that can break a vehicle: the last motor command is held for ever, a lost
heartbeat ends offboard after a second, one that returns re-enters it, and without a thrust
set-point it takes a hover for a landing. Its own flight modes just keep the vehicle where it is.
It owns /clock, and waits for the controller and the bridge in each cycle.
"""

import math
import time

import numpy as np
from geometry_msgs.msg import PoseStamped
from mrav_nmpc_ros.msg import MotorLink, RotorCommand
from nodes.harness import BEST_EFFORT
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu
from transforms3d.quaternions import mat2quat, quat2mat

from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.nodes.topics.messages import seconds, set_pose, set_stamp
from mrav_nmpc_ros.simulation.plant import Plant

POSITION, OFFBOARD, LAND = 2, 14, 18
SYSTEM_ID = 3
WRITER_QOS = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
NED_FROM_ENU, FLU_FROM_FRD = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.diag([1, -1, -1])
START_S, BOOT_S = 100.0, 7.0
INVALID_STAMP = 2147483647
SUFFIXES = {
    "1.15": {},
    "1.16": {"vehicle_status": "_v1"},
    "1.18": {
        "vehicle_status": "_v4",
        "vehicle_command_ack": "_v1",
        "battery_status": "_v1",
        "actuator_servos": "_v1",
    },
}


class Px4Double:
    def __init__(self, ros, messages, release, config, full_rate=False, battery_share=1.0):
        self._ros, self._messages, self._config = ros, messages, config
        self._full_rate, self._battery_share = full_rate, battery_share
        self._cycle_s = 1 / config["controller.rate"]
        self.plant = Plant(
            config.with_overrides(
                {
                    "simulator.gyro.rate": 250 if full_rate else 100,
                    "simulator.esc_timeout": 1e6,
                    "simulator.command_delay": 0.004,
                }
            )
        )
        self.armed, self.nav_state, self.intention = False, POSITION, POSITION
        self.link_is_up, self.armings_to_refuse, self.refused_armings = True, 0, 0
        self.heartbeat_s = self.motors_s = self._thrust_s = self._status_s = -math.inf
        self.motors_outside_offboard, self.visual_odometry = 0, None
        self._controls, self._servos, self._told = np.full(12, np.nan), np.zeros(8), None
        self._answered_s, self._gyros, self._motor_messages, self._bridge_drives = 0.0, 0, 0, False
        # Without an accelerometer, only the marker says that its values mean nothing.
        self._accelerometer = INVALID_STAMP, np.float32([3.0, 2.0, 1.0])

        node, suffixes = ros.node, SUFFIXES[release]
        inputs = {
            "actuator_motors": ("ActuatorMotors", self._on_motors),
            "actuator_servos": ("ActuatorServos", lambda m: setattr(self, "_servos", m.control)),
            "offboard_control_mode": ("OffboardControlMode", self._on_heartbeat),
            "vehicle_command": ("VehicleCommand", self._on_command),
            "vehicle_thrust_setpoint": ("VehicleThrustSetpoint", self._on_thrust),
            "vehicle_visual_odometry": (
                "VehicleOdometry",
                lambda m: setattr(self, "visual_odometry", m),
            ),
        }
        for topic, (kind, callback) in inputs.items():
            name = f"/fmu/in/{topic}{suffixes.get(topic, '')}"
            node.create_subscription(
                getattr(messages, kind),
                name,
                lambda m, use=callback: self.link_is_up and use(m),
                BEST_EFFORT,
            )
        outputs = [
            "vehicle_status",
            "vehicle_control_mode",
            "vehicle_command_ack",
            "sensor_combined",
            "vehicle_odometry",
            "battery_status",
        ]
        self._outputs = {}
        for topic in outputs + ["vehicle_angular_velocity", "esc_status"] * full_rate:
            kind = getattr(messages, topic.title().replace("_", ""))
            self._outputs[topic] = node.create_publisher(
                kind, f"/fmu/out/{topic}{suffixes.get(topic, '')}", WRITER_QOS
            )
        self._clock = node.create_publisher(Clock, "/clock", 10)
        self._mocap = node.create_publisher(PoseStamped, "pose", BEST_EFFORT)
        node.create_subscription(
            RotorCommand,
            "rotor_command",
            lambda m: setattr(self, "_answered_s", seconds(m.header.stamp)),
            BEST_EFFORT,
        )
        node.create_subscription(
            Imu, "imu", lambda _: setattr(self, "_gyros", self._gyros + 1), BEST_EFFORT, raw=True
        )
        node.create_subscription(
            MotorLink,
            "motor_link",
            lambda m: setattr(self, "_bridge_drives", m.state == m.IN_CONTROL),
            10,
        )
        ros.idle = self.cycle

    @property
    def now_s(self):
        return self.plant.time_s

    def hover_by_itself(self, height_m):
        platform = self._config.platform
        hover = find_hover(platform, load=self._config["simulator.mass_scale"])
        self.plant.body.position_m[2] = height_m
        self.plant.motors.run_steadily(
            self.now_s, platform.actuators.speed(hover.forces_n), hover.servo_angles_rad
        )
        self.armed = self.plant.held = True

    def run(self, duration_s):
        end_s = self.now_s + duration_s
        self._ros.wait(lambda: self.now_s >= end_s)

    def cycle(self):
        has_controller = "nmpc_node" in self._ros.processes.running
        motor_messages = self._motor_messages
        clock = Clock()
        set_stamp(clock.clock, START_S + self.now_s)
        self._clock.publish(clock)
        patience_s = 0.2 if has_controller else 0.003
        answered = self._await(lambda: self._answered_s > START_S + self.now_s - 1e-6, patience_s)
        if has_controller and not answered:
            return
        if has_controller and self.link_is_up:
            self._await(
                lambda: self._motor_messages > motor_messages or not self._bridge_drives, 1.0
            )
        self._command_modes()
        self._drive_motors()
        for sample in self.plant.advance_to(self.now_s + self._cycle_s):
            getattr(self, f"_send_{sample.sensor}")(sample.stamp_s, *sample.values)

    def _await(self, is_done, patience_s):
        end_s = time.monotonic() + patience_s
        while not is_done() and time.monotonic() < end_s:
            self._ros.executor.spin_once(timeout_sec=0.002)
        return is_done()

    def _publish(self, topic, stamp_s=None, **fields):
        if self.link_is_up and (publisher := self._outputs.get(topic)):
            # Its time synchronisation is off, so its stamps count from boot.
            message = publisher.msg_type(
                timestamp=round(1e6 * (BOOT_S + (stamp_s or self.now_s))), **fields
            )
            if hasattr(message, "timestamp_sample"):
                message.timestamp_sample = message.timestamp
            publisher.publish(message)

    def _command_modes(self):
        has_heartbeat = self.now_s - self.heartbeat_s < 1.0
        self.nav_state = (
            POSITION
            if self.intention == OFFBOARD and self.armed and not has_heartbeat
            else self.intention
        )
        is_airborne = self.plant.body.position_m[2] > 0.5
        if self.nav_state != OFFBOARD or not is_airborne:
            self._thrust_s = self.now_s
        self.armed &= self.now_s - self._thrust_s < 3.0
        if self._told != (self.armed, self.nav_state) or self.now_s - self._status_s >= 0.5:
            self._told, self._status_s = (self.armed, self.nav_state), self.now_s
            self._publish(
                "vehicle_control_mode", flag_control_offboard_enabled=self.nav_state == OFFBOARD
            )
            self._publish(
                "vehicle_status",
                arming_state=1 + self.armed,
                nav_state=self.nav_state,
                system_id=SYSTEM_ID,
                component_id=1,
            )
            self._publish("battery_status", voltage_v=16.0 * self._battery_share)

    def _drive_motors(self):
        platform, f = self._config.platform, self._config["px4.thr_mdl_fac"]
        self.plant.held = self.armed and (
            self.nav_state != OFFBOARD
            or (self.plant.held and self.motors_s < self.now_s - self._cycle_s)
        )
        if self.plant.held:
            return
        u = self._controls[np.array(self._config.motor_numbers) - 1].astype(float)
        signal = (np.sqrt((1 - f) ** 2 + 4 * f * u) - (1 - f)) / (2 * f) if f else u
        signal = ((0.055 + 0.945 * signal) * self._battery_share - 0.055) / 0.945
        lowest, highest = platform.actuators.min_speed_rad_s, platform.actuators.max_speed_rad_s
        speeds = np.nan_to_num(lowest + signal * (highest - lowest)) * self.armed
        low_rad, high_rad = platform.servo_range_rad
        self.plant.motors.command(
            self.now_s,
            speeds,
            low_rad + (self._servos[: len(low_rad)] + 1) / 2 * (high_rad - low_rad),
        )

    def _on_motors(self, message):
        self._controls, self.motors_s = message.control, self.now_s
        self._motor_messages += 1
        self.motors_outside_offboard += self.nav_state != OFFBOARD

    def _on_heartbeat(self, message):
        if message.direct_actuator and not message.position:
            self.heartbeat_s = self.now_s

    def _on_thrust(self, message):
        if message.xyz[2] < -0.2:
            self._thrust_s = self.now_s

    def _on_command(self, message):
        if message.target_system not in (0, SYSTEM_ID) or not message.from_external:
            return
        result, request = 0, (message.command, message.param1, message.param2)
        if request == (176, 1, 6) and (not self.armed or self.now_s - self.heartbeat_s < 1.0):
            self.intention = OFFBOARD
        elif message.command == 21:
            self.intention = LAND
        elif request == (400, 0, 21196):
            self.armed = False
        elif request == (400, 1, 0) and self.refused_armings >= self.armings_to_refuse:
            self.armed = True
        else:
            result, self.refused_armings = 1, self.refused_armings + (message.command == 400)
        self._publish(
            "vehicle_command_ack",
            command=message.command,
            result=result,
            target_component=message.source_component,
        )

    def _send_pose(self, stamp_s, position_m, quaternion):
        if self._config["px4.pose_source"] == "px4":
            attitude = mat2quat(NED_FROM_ENU @ quat2mat(quaternion) @ FLU_FROM_FRD)
            self._publish(
                "vehicle_odometry",
                pose_frame=1,
                position=np.float32(NED_FROM_ENU @ position_m),
                q=np.float32(attitude),
            )
        else:
            message = PoseStamped()
            set_stamp(message.header.stamp, START_S + stamp_s)
            set_pose(message.pose, position_m, quaternion)
            self._mocap.publish(message)

    def _send_accelerometer(self, _, force_flu):
        self._accelerometer = -300, np.float32(FLU_FROM_FRD @ force_flu)

    def _send_gyro(self, stamp_s, rate_flu):
        gyros, rate_frd = self._gyros, np.float32(FLU_FROM_FRD @ rate_flu)
        self._publish("vehicle_angular_velocity", stamp_s, xyz=rate_frd)
        self._publish(
            "sensor_combined",
            stamp_s,
            gyro_rad=rate_frd,
            accelerometer_timestamp_relative=self._accelerometer[0],
            accelerometer_m_s2=self._accelerometer[1],
        )
        if self.link_is_up:
            self._await(lambda: self._gyros > gyros, 1.0)

    def _send_esc(self, stamp_s, speeds_rad_s, _):
        if self._full_rate:
            reports = self._messages.EscStatus().esc
            # Reports come in the order of the outputs, which is not that of the motors.
            for report, rotor in zip(reports, reversed(range(len(speeds_rad_s))), strict=False):
                report.actuator_function = 100 + self._config.motor_numbers[rotor]
                report.esc_rpm = round(speeds_rad_s[rotor] * 60 / math.tau) * (-1) ** rotor
            self._publish(
                "esc_status", stamp_s, esc=reports, esc_online_flags=2 ** len(speeds_rad_s) - 1
            )
