"""Carries rotor commands to PX4's motors, and its sensors back."""

import gc
import math
import sys
import time
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from mrav_nmpc_ros.flight.outputs import Link
from mrav_nmpc_ros.msg import ControllerStatus, MotorLink, RotorCommand
from mrav_nmpc_ros.nodes.px4_bridge.actuators import Px4Motors, Px4Servos
from mrav_nmpc_ros.nodes.px4_bridge.ekf2_feed import FEEDING_TOPIC, Ekf2Feed, feeds_ekf2
from mrav_nmpc_ros.nodes.px4_bridge.sensors import Px4Sensors
from mrav_nmpc_ros.nodes.px4_bridge.topics import Px4Topics
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.runtime.runner import run
from mrav_nmpc_ros.nodes.topics.diagnostics import Diagnostics
from mrav_nmpc_ros.nodes.topics.messages import RELIABLE_QOS, SENSOR_QOS, seconds, set_stamp, xyz
from mrav_nmpc_ros.px4.commander import ARMED, Request
from mrav_nmpc_ros.px4.handover import Handover
from mrav_nmpc_ros.px4.kill_switch import KillSwitch
from mrav_nmpc_ros.px4.message_budget import MessageBudget
from mrav_nmpc_ros.px4.throttle import Throttle, guessed_curve_warning

_TICK_S = 0.05
_CHECK_S = 1.0
_STATUS_SILENT_S = 2.0
_VISION_SILENT_S = 0.3
_SOURCE_COMPONENT = 191  # MAVLink's number for an onboard computer


class Px4BridgeNode(ConfiguredNode):
    """Outgoing `timestamp`s are zero, which PX4 replaces with the time of arrival."""

    def __init__(self) -> None:
        super().__init__("px4_bridge_node", ("px4", "mocap"))
        self._topics = topics = Px4Topics(self)
        self._handover, self._throttle = Handover(self.config), Throttle(self.config)
        self._kill_switch = KillSwitch(self.config.platform)
        self._sensors = Px4Sensors(
            self, topics, self._throttle, self._kill_switch, self._handover.on_message
        )
        self._motors = Px4Motors(self.config, topics)
        self._servos = Px4Servos(self.config, topics)
        self._budget = MessageBudget(self.config["px4.max_message_rate"])
        self._target = (0, 0)
        self._status_s = self._vision_s = self._ticked_s = -math.inf
        self._was_offboard = False
        self._link = MotorLink()

        self._heartbeat_out = topics.publisher("OffboardControlMode", "offboard_control_mode")
        self._request_out = topics.publisher("VehicleCommand", "vehicle_command")
        topics.subscribe("VehicleStatus", "vehicle_status", self._on_status)
        topics.subscribe("VehicleCommandAck", "vehicle_command_ack", self._on_ack)
        if topics.has("VehicleControlMode"):
            topics.subscribe("VehicleControlMode", "vehicle_control_mode", self._on_control_mode)
        self._feed: Ekf2Feed | None = None
        if feeds_ekf2(self.config):  # as a stand-in, while px4_vision_node does not
            self._feed = Ekf2Feed(
                self, topics, self._sensors.stamps, lambda: self._ekf2_feed() == "bridge"
            )
            self.create_subscription(Empty, FEEDING_TOPIC, self._on_feeding, SENSOR_QOS, raw=True)

        self._link_out = self.create_publisher(MotorLink, "motor_link", RELIABLE_QOS)
        self._diagnostics = Diagnostics(self)
        self.create_subscription(RotorCommand, "rotor_command", self._on_command, SENSOR_QOS)
        self.create_subscription(ControllerStatus, "status", self._on_controller_status, SENSOR_QOS)
        self.create_service(Trigger, "~/kill", self._on_kill)
        self._command_topic = self.resolve_topic_name("rotor_command")
        self._handover.obstacle = self._missing = "waiting for PX4's topics"
        if warning := guessed_curve_warning(self.config):
            self.get_logger().warning(warning)
        self.every(_TICK_S, self._tick)
        self.every(_CHECK_S, self._check)
        gc.freeze()  # or a full collection holds the commands up for tens of milliseconds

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
            controls = self._throttle.controls(now_s, speeds_rad_s)
            if self._budget.allows(seconds(message.header.stamp), 2 if len(angles_rad) else 1):
                self._motors.send(controls)
                self._servos.send(angles_rad)
            self._kill_switch.on_speeds(
                self._throttle.expected_rad_s, handover.may_fly, handover.is_flying
            )
        self._tick_if_needed()

    def _on_controller_status(self, status: ControllerStatus) -> None:
        # By its own stamp, so that a status that has queued up is not taken for news.
        made_s = self.steady_s() - (self.now_s() - seconds(status.header.stamp))
        self._kill_switch.on_position(made_s, xyz(status.pose.position), status.mode)

    def _on_status(self, message: Any) -> None:
        self._status_s, self._target = self.steady_s(), (message.system_id, message.component_id)
        self._handover.on_status(
            self._status_s,
            message.arming_state == ARMED,
            message.nav_state,
            getattr(message, "latest_disarming_reason", 0),
        )
        if self._feed:
            self._feed.on_arming_state(message.arming_state == ARMED)
        self._kill_switch.on_checks(getattr(message, "pre_flight_checks_pass", True))
        self._tick_if_needed()

    def _on_feeding(self, _: bytes) -> None:
        self._vision_s = self.steady_s()

    def _ekf2_feed(self) -> str:
        if not feeds_ekf2(self.config):
            return "none"
        is_heard = self.steady_s() - self._vision_s < _VISION_SILENT_S
        return "px4_vision_node" if is_heard else "bridge"

    def _on_control_mode(self, message: Any) -> None:
        """From 1.17 on, `vehicle_status` can be 0.2 s late. This tells of a take-over sooner."""
        if self._was_offboard and not message.flag_control_offboard_enabled:
            self._handover.on_left_offboard(self.steady_s(), "mode")
            self._tick_if_needed()
        self._was_offboard = message.flag_control_offboard_enabled

    def _on_ack(self, message: Any) -> None:
        is_ours = message.target_component in (0, _SOURCE_COMPONENT)
        if is_ours and (refusal := self._handover.on_ack(message.command, message.result)):
            self.get_logger().warning(refusal, throttle_duration_sec=5.0)
            self._tick_if_needed()

    def _on_kill(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._handover.kill(self.steady_s())
        self._tick()
        response.success, response.message = True, "asked PX4 to disarm by force"
        return response

    def _tick_if_needed(self) -> None:
        handover, now_s = self._handover, self.steady_s()
        if handover.state is not Link.IN_CONTROL:
            self._kill_switch.reset()
        elif finding := self._kill_switch.finding(now_s):
            handover.kill(now_s, finding)
        # On a busy computer the timer queues behind the messages, and the heartbeat would lapse.
        is_overdue = handover.sends_heartbeat and now_s - self._ticked_s > 2 * _TICK_S
        if is_overdue or (handover.state, handover.reason) != (self._link.state, self._link.reason):
            self._tick()

    def _tick(self) -> None:
        handover, self._ticked_s = self._handover, self.steady_s()
        if handover.state is not Link.IN_CONTROL:
            handover.obstacle = self._rivals() or self._missing
        request = handover.update(self._ticked_s)
        if handover.stops_motors:
            self._motors.stop()
        if handover.has_just_let_go:
            self._servos.rest()
        if handover.sends_heartbeat:
            heartbeat = self._topics.new("OffboardControlMode")
            heartbeat.direct_actuator = True
            self._heartbeat_out.publish(heartbeat)
        if handover.sends_motors or handover.stops_motors:
            self._motors.send_thrust_setpoint()
        else:
            self._motors.forget()
        if request:
            self._ask(request)
        self._report()

    def _ask(self, request: Request) -> None:
        command = self._topics.new("VehicleCommand")
        command.command, command.from_external = int(request.command), True
        for number, value in enumerate(request.params, 1):
            setattr(command, f"param{number}", float(value))
        command.target_system, command.target_component = self._target
        command.source_system, command.source_component = self._target[0], _SOURCE_COMPONENT
        self._request_out.publish(command)

    def _report(self) -> None:
        handover, link = self._handover, self._link
        has_changed = (handover.state, handover.reason) != (link.state, link.reason)
        link.state, link.reason = int(handover.state), handover.reason
        set_stamp(link.header.stamp, self.now_s())
        self._link_out.publish(link)
        text = f"{handover.state.name.lower()}: {handover.reason}"
        if has_changed:
            self.get_logger().info(text)
        if handover.state is Link.IN_CONTROL and self._ekf2_feed() == "bridge":
            warning = "px4_vision_node is silent, so the bridge feeds EKF2. If the bridge dies, "
            self.get_logger().warning(f"{warning}PX4 loses its position.", once=True)
        if has_changed or self._diagnostics.is_due():
            is_fine = handover.state in (Link.READY, Link.IN_CONTROL)
            level = DiagnosticStatus.OK if is_fine else DiagnosticStatus.WARN
            values = {
                "px4_armed": handover.px4_is_armed,
                "px4_offboard": handover.px4_is_offboard,
                "esc_speeds": self._sensors.hears("esc_status"),
                "ekf2_feed": self._ekf2_feed(),
                "trim": " ".join(f"{trim:+.3f}" for trim in self._throttle.trim),
            }
            self._diagnostics.publish(level, text, values)

    def _rivals(self) -> str:
        """Empty unless several nodes would command the motors."""
        if self.count_publishers(self._command_topic) < 2:
            return ""
        names = sorted(i.node_name for i in self.get_publishers_info_by_topic(self._command_topic))
        return f"several nodes publish {self._command_topic} ({', '.join(names)}); keep one"

    def _check(self) -> None:
        """Asking the ROS graph takes time, so it is not done in flight."""
        if self._handover.sends_heartbeat:
            return
        topics, has_status = self._topics, self.steady_s() - self._status_s < _STATUS_SILENT_S
        self._missing = (
            ("" if has_status else topics.explain_silence("vehicle_status"))
            or self._sensors.missing()
            or topics.explain_deafness("actuator_motors")
            or (topics.explain_deafness("actuator_servos") if self.config.platform.servos else "")
        )


def main() -> int:
    return run(Px4BridgeNode)


if __name__ == "__main__":
    sys.exit(main())
