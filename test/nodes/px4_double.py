"""A test double of PX4, on the simulated plant. It is not PX4.

It has the behaviours that can break a vehicle; px4_firmware.py has its commander's. The last motor
and servo commands are held for ever. Its client reads them only when it has a sample to send, and
hangs on a flood. Its own flight modes just keep the vehicle where it is.
It owns /clock, and waits for the controller and the bridge in each cycle.
"""

import math
import time
from collections import deque

import numpy as np
from geometry_msgs.msg import PoseStamped
from mrav_nmpc_ros.msg import MotorLink, RotorCommand
from nodes.harness import BEST_EFFORT
from nodes.px4_firmware import OFFBOARD, Commander, signals
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu
from transforms3d.quaternions import mat2quat, quat2mat

from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.nodes.topics.messages import seconds, set_pose, set_stamp
from mrav_nmpc_ros.simulation.plant import Plant

SYSTEM_ID = 3
WRITER_QOS = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
NED_FROM_ENU, FLU_FROM_FRD = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.diag([1, -1, -1])
START_S, BOOT_S = 100.0, 7.0
FLOOD_HZ = 800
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


class Px4Double(Commander):
    def __init__(
        self, ros, messages, release, config, full_rate=False, battery_share=1.0, parameters=None
    ):
        super().__init__(parameters, release)
        self._ros, self._messages, self._config = ros, messages, config
        self._full_rate, self._battery_share = full_rate, battery_share
        self._cycle_s = 1 / config["controller.rate"]
        self.plant = Plant(
            config.with_overrides(
                {
                    "simulator.gyro.rate": 250 if full_rate or release == "1.18" else 100,
                    "simulator.esc_timeout": 1e6,
                    "simulator.command_delay": 0.002,
                    # IMU_GYRO_CUTOFF, which `vehicle_angular_velocity` has been through.
                    **({"simulator.gyro.cutoff": 40.0} if full_rate else {}),
                }
            )
        )
        self.link_is_up, self._told_reversible = True, False
        #: EKF2's resets: how many, and how far they have moved its estimate.
        self.resets, self.reset_shift_m = 0, np.zeros(3)
        self.motors_s = self._status_s = -math.inf
        self.motors_outside_offboard, self.visual_odometry = 0, None
        #: EKF2's last reset of its heading: at first, from north to where the vehicle faces.
        self.turn_on_taking_over_rad = math.pi / 2
        self.signals, self.servos, self._told = np.full(12, np.nan), np.zeros(8), None
        self._read_signals, self._arrivals_s = self.signals, deque(maxlen=FLOOD_HZ // 10)
        self._answered_s, self._gyros, self._motor_messages, self._bridge_drives = 0.0, 0, 0, False
        # Without an accelerometer, only the marker says that its values mean nothing.
        self._accelerometer = INVALID_STAMP, np.float32([3.0, 2.0, 1.0])

        node, suffixes = ros.node, SUFFIXES[release]
        inputs = {
            "actuator_motors": ("ActuatorMotors", self._on_motors),
            "actuator_servos": ("ActuatorServos", lambda m: setattr(self, "servos", m.control)),
            "offboard_control_mode": ("OffboardControlMode", self._on_heartbeat),
            "vehicle_command": ("VehicleCommand", self._on_command),
            "vehicle_thrust_setpoint": ("VehicleThrustSetpoint", self._on_thrust),
            "vehicle_visual_odometry": ("VehicleOdometry", self._on_vision),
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

    @property
    def _has_bridge(self):
        return self.link_is_up and "px4_bridge_node" in self._ros.processes.running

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
        if has_controller:
            self._await_motors(motor_messages)
        self._fly()

    def _await_motors(self, count):
        if self._has_bridge:
            self._await(lambda: self._motor_messages > count or not self._bridge_drives, 1.0)

    def _await_imu(self, count):
        if self._has_bridge:
            self._await(lambda: self._gyros > count, 1.0)

    def _fly(self):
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
        self.step(self.now_s)
        news = (self.armed, self.nav_state, self.checks_pass)
        if self._told != news or self.now_s - self._status_s >= 0.5:
            self._told, self._status_s = news, self.now_s
            self._publish(
                "vehicle_control_mode", flag_control_offboard_enabled=self.nav_state == OFFBOARD
            )
            self._publish(
                "vehicle_status",
                arming_state=1 + self.armed,
                nav_state=self.nav_state,
                system_id=SYSTEM_ID,
                component_id=1,
                latest_disarming_reason=self.disarmed_by,
                pre_flight_checks_pass=self.checks_pass,
            )
            self._publish("battery_status", voltage_v=16.0 * self._battery_share)

    def _drive_motors(self):
        platform = self._config.platform
        self.plant.held = self.armed and (
            self.nav_state != OFFBOARD
            or (self.plant.held and self.motors_s < self.now_s - self._cycle_s)
        )
        if self.plant.held:
            return
        signal = self._read_signals[np.array(self._config.motor_numbers) - 1]
        duty = (0.055 + 0.945 * abs(signal)) * self._battery_share  # DSHOT_MIN holds both ways
        size = (duty - 0.055) / 0.945
        lowest, highest = platform.actuators.min_speed_rad_s, platform.actuators.max_speed_rad_s
        # A reversible ESC rests at the middle of its range, whatever PX4 has been told of it.
        both_ways = np.where(self._told_reversible, np.sign(signal) * duty, 2 * size - 1) * highest
        speeds = np.nan_to_num(np.where(lowest < 0, both_ways, lowest + size * (highest - lowest)))
        speeds *= self.armed and not self.kill_switch
        if self._full_rate:
            slots = np.array(self._config.motor_numbers) - 1
            self.currents_a[slots] = 0.1 + 30 * (speeds / highest) ** 2
        low_rad, high_rad = platform.servo_range_rad
        self.plant.motors.command(
            self.now_s,
            speeds,
            low_rad + (self.servos[: len(low_rad)] + 1) / 2 * (high_rad - low_rad),
        )

    def _on_motors(self, message):
        factor = self._config["px4.thr_mdl_fac"]
        self.signals = signals(message.control, message.reversible_flags, factor)
        self.controls = np.array(message.control)
        self._told_reversible = [
            message.reversible_flags >> n - 1 & 1 for n in self._config.motor_numbers
        ]
        self.motors_s = self.now_s
        self._arrivals_s.append(self.now_s)
        if len(self._arrivals_s) == self._arrivals_s.maxlen:
            self.link_is_up &= self.now_s - self._arrivals_s[0] > 0.1
        self._motor_messages += 1
        self.motors_outside_offboard += self.nav_state != OFFBOARD

    def _on_heartbeat(self, message):
        if message.direct_actuator and not message.position:
            self.heartbeat_s = self.now_s

    def _on_thrust(self, message):
        self.throttle = -message.xyz[2]

    def _on_vision(self, message):
        """EKF2 has no use for a pose whose stamp is far from PX4's own time."""
        if self.visual_odometry and message.reset_counter != self.visual_odometry.reset_counter:
            self.turn_on_taking_over_rad = 0.0
        self.visual_odometry = message
        age_s = BOOT_S + self.now_s - message.timestamp_sample * 1e-6
        if not message.timestamp_sample or abs(age_s) < 0.5:
            self.vision_s = self.now_s

    def _on_command(self, message):
        if message.target_system not in (0, SYSTEM_ID) or not message.from_external:
            return
        result = self.request(message.command, (message.param1, message.param2, message.param3))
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
                position=np.float32(NED_FROM_ENU @ (position_m + self.reset_shift_m)),
                q=np.float32(attitude),
                velocity_frame=1,
                velocity=np.float32(NED_FROM_ENU @ self.plant.body.velocity_m_s),
                position_variance=np.float32([1e-6, 2e-6, 3e-6]),
                reset_counter=self.resets,
            )
        else:
            message = PoseStamped()
            set_stamp(message.header.stamp, START_S + stamp_s)
            set_pose(message.pose, position_m, quaternion)
            self._mocap.publish(message)

    def _send_accelerometer(self, _, force_flu):
        self._accelerometer = -300, np.float32(FLU_FROM_FRD @ force_flu)

    def _send_gyro(self, stamp_s, rate_flu):
        self._read_signals = self.signals
        gyros, rate_frd = self._gyros, np.float32(FLU_FROM_FRD @ rate_flu)
        self._publish("vehicle_angular_velocity", stamp_s, xyz=rate_frd)
        self._publish(
            "sensor_combined",
            stamp_s,
            gyro_rad=rate_frd,
            accelerometer_timestamp_relative=self._accelerometer[0],
            accelerometer_m_s2=self._accelerometer[1],
        )
        self._await_imu(gyros)

    def _send_esc(self, stamp_s, speeds_rad_s, _):
        if self._full_rate:
            reports = self._messages.EscStatus().esc
            # Reports come in the order of the outputs, which is not that of the motors.
            for report, rotor in zip(reports, reversed(range(len(speeds_rad_s))), strict=False):
                report.actuator_function = 100 + self._config.motor_numbers[rotor]
                report.esc_rpm = round(abs(speeds_rad_s[rotor]) * 60 / math.tau) * (-1) ** rotor
            self._publish(
                "esc_status", stamp_s, esc=reports, esc_online_flags=2 ** len(speeds_rad_s) - 1
            )
