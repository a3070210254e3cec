"""Carries rotor commands to PX4's motors, and its sensors back."""

import math
import sys
import time
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from std_srvs.srv import Trigger

from mrav_nmpc_ros.flight.outputs import Link
from mrav_nmpc_ros.msg import MotorLink, RotorCommand
from mrav_nmpc_ros.nodes.px4_bridge.sensors import Px4Sensors
from mrav_nmpc_ros.nodes.px4_bridge.topics import Px4Topics
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.runtime.runner import run
from mrav_nmpc_ros.nodes.topics.diagnostics import Diagnostics
from mrav_nmpc_ros.nodes.topics.messages import RELIABLE_QOS, SENSOR_QOS, seconds, set_stamp
from mrav_nmpc_ros.px4.handover import Handover
from mrav_nmpc_ros.px4.throttle import Throttle, guessed_curve_warning, servo_controls

_TICK_S = 0.05
_CHECK_S = 1.0
_STATUS_SILENT_S = 2.0
_ARMED = 2
_SOURCE_COMPONENT = 191  # MAVLink's number for an onboard computer


class Px4BridgeNode(ConfiguredNode):
    """Outgoing `timestamp`s are zero, which PX4 replaces with the time of arrival."""

    def __init__(self) -> None:
        super().__init__("px4_bridge_node", ("px4", "mocap"))
        self._topics = topics = Px4Topics(self)
        self._handover, self._throttle = Handover(self.config), Throttle(self.config)
        self._sensors = Px4Sensors(self, topics, self._throttle, self._handover.on_message)
        self._slots = np.array(self.config.motor_numbers) - 1
        self._target = (0, 0)
        self._status_s = -math.inf
        self._was_offboard = False
        self._link = MotorLink()

        self._motor_out = topics.publisher("ActuatorMotors", "actuator_motors")
        self._motors = topics.new("ActuatorMotors")
        self._motors.control[:] = math.nan
        self._heartbeat_out = topics.publisher("OffboardControlMode", "offboard_control_mode")
        self._thrust_out = topics.publisher("VehicleThrustSetpoint", "vehicle_thrust_setpoint")
        self._request_out = topics.publisher("VehicleCommand", "vehicle_command")
        if self.config.platform.servos:
            self._servo_out = topics.publisher("ActuatorServos", "actuator_servos")
            self._servos = topics.new("ActuatorServos")
            self._servos.control[:] = math.nan
        topics.subscribe("VehicleStatus", "vehicle_status", self._on_status)
        topics.subscribe("VehicleCommandAck", "vehicle_command_ack", self._on_ack)
        if topics.has("VehicleControlMode"):
            topics.subscribe("VehicleControlMode", "vehicle_control_mode", self._on_control_mode)

        self._link_out = self.create_publisher(MotorLink, "motor_link", RELIABLE_QOS)
        self._diagnostics = Diagnostics(self)
        self.create_subscription(RotorCommand, "rotor_command", self._on_command, SENSOR_QOS)
        self.create_service(Trigger, "~/kill", self._on_kill)
        self._handover.obstacle = "waiting for PX4's topics"
        if warning := guessed_curve_warning(self.config):
            self.get_logger().warning(warning)
        self.every(_TICK_S, self._tick)
        self.every(_CHECK_S, self._check)

    def on_exit(self) -> None:
        self._handover.on_command(self.steady_s(), "shutdown")
        self._tick()
        time.sleep(0.1)  # lets the last request leave

    def _on_command(self, message: RotorCommand) -> None:
        platform, handover, now_s = self.config.platform, self._handover, self.steady_s()
        speeds_rad_s, angles_rad = np.array(message.speeds), np.array(message.tilt_angles)
        fits_rotors = len(speeds_rad_s) == len(platform.rotors)
        fits_servos = len(angles_rad) in (0, len(platform.servos))
        is_finite = math.isfinite(speeds_rad_s.sum() + angles_rad.sum())
        age_s = self.now_s() - seconds(message.header.stamp)
        is_fresh = age_s < self.config["px4.command_timeout"]
        is_usable = fits_rotors and fits_servos and is_finite and is_fresh
        if not (is_usable and message.mode) and message.mode not in ("killed", "shutdown"):
            text = f"Ignoring a command in mode '{message.mode}', {age_s:.2f} s old, with "
            text += f"{len(speeds_rad_s)} speeds for {len(platform.rotors)} rotors."
            self.get_logger().warning(text, throttle_duration_sec=2.0)
            return
        handover.on_command(now_s, message.mode)
        if handover.sends_motors and message.mode != "disarmed":
            self._motors.control[self._slots] = self._throttle.controls(now_s, speeds_rad_s)
            self._motor_out.publish(self._motors)
            if len(angles_rad):
                self._servos.control[: len(angles_rad)] = servo_controls(self.config, angles_rad)
                self._servo_out.publish(self._servos)
        self._tick_on_change()

    def _on_status(self, message: Any) -> None:
        self._status_s, self._target = self.steady_s(), (message.system_id, message.component_id)
        self._handover.on_status(self._status_s, message.arming_state == _ARMED, message.nav_state)
        self._tick_on_change()

    def _on_control_mode(self, message: Any) -> None:
        """From 1.17 on, `vehicle_status` can be 0.2 s late. This tells of a take-over sooner."""
        if self._was_offboard and not message.flag_control_offboard_enabled:
            self._handover.on_left_offboard(self.steady_s(), "mode")
            self._tick_on_change()
        self._was_offboard = message.flag_control_offboard_enabled

    def _on_ack(self, message: Any) -> None:
        is_ours = message.target_component in (0, _SOURCE_COMPONENT)
        if is_ours and (refusal := self._handover.on_ack(message.command, message.result)):
            self.get_logger().warning(refusal, throttle_duration_sec=5.0)

    def _on_kill(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._handover.kill(self.steady_s())
        self._tick()
        response.success, response.message = True, "asked PX4 to disarm by force"
        return response

    def _tick_on_change(self) -> None:
        if (self._handover.state, self._handover.reason) != (self._link.state, self._link.reason):
            self._tick()

    def _tick(self) -> None:
        handover, topics = self._handover, self._topics
        request = handover.update(self.steady_s())
        if handover.stops_motors or not handover.sends_motors:
            self._motors.control[:] = math.nan
        if handover.stops_motors:
            self._motor_out.publish(self._motors)
        if handover.sends_heartbeat:
            heartbeat = topics.new("OffboardControlMode")
            heartbeat.direct_actuator = True
            self._heartbeat_out.publish(heartbeat)
        if handover.sends_motors or handover.stops_motors:
            # PX4's land detector reads this. Without it, a hover can look like a landing.
            thrust = topics.new("VehicleThrustSetpoint")
            thrust.xyz[2] = -np.nan_to_num(self._motors.control[self._slots]).mean()
            self._thrust_out.publish(thrust)
        if request:
            command = topics.new("VehicleCommand")
            command.command, command.from_external = int(request.command), True
            for number, value in enumerate(request.params, 1):
                setattr(command, f"param{number}", float(value))
            command.target_system, command.target_component = self._target
            command.source_system, command.source_component = self._target[0], _SOURCE_COMPONENT
            self._request_out.publish(command)
        self._report()

    def _report(self) -> None:
        handover, link = self._handover, self._link
        has_changed = (handover.state, handover.reason) != (link.state, link.reason)
        link.state, link.reason = int(handover.state), handover.reason
        set_stamp(link.header.stamp, self.now_s())
        self._link_out.publish(link)
        text = f"{handover.state.name.lower()}: {handover.reason}"
        if has_changed:
            self.get_logger().info(text)
        if has_changed or self._diagnostics.is_due():
            is_fine = handover.state in (Link.READY, Link.IN_CONTROL)
            level = DiagnosticStatus.OK if is_fine else DiagnosticStatus.WARN
            values = {
                "px4_armed": handover.px4_is_armed,
                "px4_offboard": handover.px4_is_offboard,
                "esc_speeds": self._sensors.hears("esc_status"),
                "trim": " ".join(f"{trim:+.3f}" for trim in self._throttle.trim),
            }
            self._diagnostics.publish(level, text, values)

    def _check(self) -> None:
        """Asking the ROS graph takes time, so it is not done in flight."""
        if self._handover.sends_heartbeat:
            return
        topics, has_status = self._topics, self.steady_s() - self._status_s < _STATUS_SILENT_S
        self._handover.obstacle = (
            ("" if has_status else topics.explain_silence("vehicle_status"))
            or self._sensors.missing()
            or topics.explain_deafness("actuator_motors")
            or (topics.explain_deafness("actuator_servos") if self.config.platform.servos else "")
        )


def main() -> int:
    return run(Px4BridgeNode)


if __name__ == "__main__":
    sys.exit(main())
