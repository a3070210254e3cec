"""The controller: samples in, rotor commands out."""

import gc
import os
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from rosgraph_msgs.msg import Clock as ClockMessage
from sensor_msgs.msg import Imu
from std_srvs.srv import Trigger

from mrav_nmpc_ros.analysis.calls import LoggedAutopilot
from mrav_nmpc_ros.errors import CommandRefused
from mrav_nmpc_ros.flight.outputs import Command, Link, Mode
from mrav_nmpc_ros.msg import MotorLink, RotorCommand, RotorState
from mrav_nmpc_ros.nodes.nmpc.clock_rate import ClockRate
from mrav_nmpc_ros.nodes.nmpc.cycle_timer import CycleTimer
from mrav_nmpc_ros.nodes.nmpc.obstacle_input import ObstacleInput
from mrav_nmpc_ros.nodes.nmpc.pacer import Pacer
from mrav_nmpc_ros.nodes.nmpc.reference_input import ReferenceInput
from mrav_nmpc_ros.nodes.nmpc.status_output import StatusOutput
from mrav_nmpc_ros.nodes.nmpc.term_input import subscribe_to_terms
from mrav_nmpc_ros.nodes.nmpc.velocity_input import VelocityInput
from mrav_nmpc_ros.nodes.nmpc.work_input import subscribe_to_work
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.runtime.loopback import PEERS_HINT
from mrav_nmpc_ros.nodes.runtime.runner import run
from mrav_nmpc_ros.nodes.topics.cdr import CommandWriter, read_imu, read_rotor_state
from mrav_nmpc_ros.nodes.topics.messages import (
    COMMAND_SERVICE,
    RELIABLE_QOS,
    SENSOR_QOS,
    seconds,
    set_stamp,
)
from mrav_nmpc_ros.nodes.topics.mocap_input import subscribe_to_mocap
from mrav_nmpc_ros.nodes.topics.tf_frames import TfFrames
from mrav_nmpc_ros.srv import Command as CommandService

_SECTIONS = ("platform", "controller", "limits", "compliance", "estimator", "flight", "mocap")
_KILL_REPEATS_S = 1.0
_SHORT_PERIOD_S = 0.0025
_POSE_MISSING_S = 1.0


class NmpcNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("nmpc_node", _SECTIONS)
        self._clock_s = self._cycle_s = self._killed_s = self._latency_s = 0.0
        stopwatch = None if self.on_sim_time else time.perf_counter
        self._pilot = pilot = LoggedAutopilot(self.config, stopwatch)
        self._pacer = Pacer(self.config["controller.rate"])
        self._clock_rate = ClockRate(self.config["controller.rate"])
        platform = self.config.platform
        self._writer = CommandWriter(self.body_frame, len(platform.rotors), len(platform.servos))
        self._command: Command | None = None
        self._commands = self.create_publisher(RotorCommand, "rotor_command", RELIABLE_QOS)
        self._status, self._reports = StatusOutput(self, pilot), self._report()
        frames = TfFrames(self)
        self._reference = ReferenceInput(self, pilot, frames)
        self._obstacles = ObstacleInput(self, pilot, frames)
        VelocityInput(self, pilot, frames, self._reference.steer)
        subscribe_to_terms(self, pilot, frames)
        subscribe_to_work(self, pilot, frames)

        subscribe_to_mocap(self, pilot.on_pose)
        self.create_subscription(Imu, "imu", self._on_imu, SENSOR_QOS, raw=True)
        self.create_subscription(
            RotorState, "rotor_state", self._on_rotor_state, SENSOR_QOS, raw=True
        )
        self.create_subscription(MotorLink, "motor_link", self._on_motor_link, RELIABLE_QOS)
        if self.on_sim_time:
            self.create_subscription(ClockMessage, "/clock", self._on_clock, SENSOR_QOS)
        else:
            self._timer = CycleTimer(self.every, self._pacer, self._on_timer)
        actions: dict[str, Callable[[], None]] = {
            "arm": partial(self._arm, pilot.arm),
            "take_over": partial(self._arm, pilot.take_over),
            "takeoff": pilot.takeoff,
            "engage": self._reference.engage,
            "hold": pilot.hold,
            "land": pilot.land,
            "kill": self._kill,
        }
        for name, action in actions.items():
            self.create_service(Trigger, name, partial(self._on_trigger, action))
        self._actions = {**actions, "await_reference": self._reference.await_reference}
        self.create_service(CommandService, COMMAND_SERVICE, self._on_command)

        # From here on, garbage is collected between cycles only.
        gc.collect()
        gc.freeze()
        gc.disable()
        if self.config.estimated:
            self.get_logger().info(f"Estimated, not given: {', '.join(self.config.estimated)}.")
        self.get_logger().info(f"Ready: {platform.name}, {len(platform.rotors)} rotors.")

    def now_s(self) -> float:
        return self._clock_s if self.on_sim_time else time.time()

    def apply(self, changes: dict[str, Any]) -> None:
        self._pilot.set_parameters(changes)

    def on_exit(self) -> None:
        platform, last = self.config.platform, self._command
        angles_rad = last.tilt_angles if last else np.clip(0.0, *platform.servo_range_rad)
        stop = Command(np.zeros(len(platform.rotors)), angles_rad, Mode.DISARMED, 0.0)
        self._commands.publish(self._writer.write(self.now_s(), stop, "shutdown"))
        time.sleep(0.1)  # lets it leave before the publisher is destroyed

    def _serve(self, action: Callable[[], None], _: Any, response: Any) -> Any:
        try:
            action()
            response.success, response.message = True, self._pilot.mode.value
        except CommandRefused as refusal:
            response.success, response.message = False, str(refusal)
        return response

    def _on_trigger(self, action: Callable[[], None], request: Any, response: Any) -> Any:
        if not self._serve(action, request, response).success:
            self.get_logger().warning(response.message, throttle_duration_sec=2.0)
        return response

    def _on_command(self, request: Any, response: Any) -> Any:
        """Its caller reports a refusal, or expects it."""
        if request.name == "takeoff":
            self._serve(partial(self._pilot.takeoff, request.height or None), request, response)
        elif request.name in self._actions:
            self._serve(self._actions[request.name], request, response)
        set_stamp(response.stamp, self._cycle_s)
        response.engagements = self._reference.engagements
        return response

    def _arm(self, arm: Callable[[], None]) -> None:
        if problem := self._clock_rate.problem():
            raise CommandRefused(f"Cannot arm: {problem}.")
        try:
            arm()
        except CommandRefused as refusal:
            if self._pilot.status().inputs["pose"].age_s < _POSE_MISSING_S:
                raise
            raise CommandRefused(f"{refusal} No source of poses is heard; {PEERS_HINT}.") from None

    def _kill(self) -> None:
        self._pilot.kill()
        self._killed_s = self.now_s()
        self._cycle(self._killed_s)

    def _on_imu(self, data: bytes) -> None:
        now_s, (stamp_s, rate_rad_s, force_m_s2) = self.now_s(), read_imu(data)
        stamp_s = stamp_s or now_s
        if force_m_s2:
            self._pilot.on_accelerometer(stamp_s, force_m_s2)
        self._pilot.on_gyro(stamp_s, rate_rad_s)
        if not self.on_sim_time and self._pacer.on_gyro(now_s, stamp_s):
            self._pilot.step(now_s, partial(self._send, now_s))
            self._timer.restart()
            self._finish_cycle(now_s)

    def _on_rotor_state(self, data: bytes) -> None:
        stamp_s, speeds_rad_s, angles_rad = read_rotor_state(data)
        self._pilot.on_rotor_speeds(stamp_s or self.now_s(), speeds_rad_s, angles_rad or None)

    def _on_motor_link(self, message: MotorLink) -> None:
        is_known = message.state <= MotorLink.RELEASED
        link = Link(message.state) if is_known else Link.UNAVAILABLE
        self._pilot.on_motor_link(link, message.reason)

    def _on_timer(self) -> None:
        if self._pacer.on_timer(now_s := self.now_s()):
            self._cycle(now_s)

    def _on_clock(self, message: ClockMessage) -> None:
        before_s, self._clock_s = self._clock_s, seconds(message.clock)
        self._clock_rate.add_step(self._clock_s - before_s if before_s else 0.0)
        repeated = self._clock_s == self._cycle_s
        if repeated and self._command:  # a simulator in lock-step has missed the answer
            self._publish(self._cycle_s, self._command)
        elif not 0 < self._clock_s - self._cycle_s < 0.7 * self._pacer.period_s:
            self._cycle(self._clock_s)

    def _cycle(self, now_s: float) -> None:
        self._pilot.step(now_s, partial(self._send, now_s))
        self._finish_cycle(now_s)

    def _send(self, now_s: float, command: Command) -> None:
        self._publish(now_s, command)
        self._latency_s = self.now_s() - command.sample_stamp if command.sample_stamp else 0.0
        os.sched_yield()  # whoever waits for the command on this core goes first
        self._command, self._cycle_s = command, now_s

    def _publish(self, now_s: float, command: Command) -> None:
        was_killed = command.mode is Mode.DISARMED and 0 < self._killed_s > now_s - _KILL_REPEATS_S
        mode = "killed" if was_killed else command.mode.value
        self._commands.publish(self._writer.write(now_s, command, mode))

    def _finish_cycle(self, now_s: float) -> None:
        """What only has to be over before the next sample."""
        self._status.add_cycle(self._latency_s, self._pilot.solve_time)
        # At a high rate, all of a report at once would cost a cycle.
        while not next(self._reports) and self._pacer.period_s > _SHORT_PERIOD_S:
            pass
        self._pilot.prepare(now_s + self._pacer.period_s)

    def _report(self) -> Iterator[bool]:
        """Does a part of the work at each turn, and says whether that was all for now."""
        while True:
            if self._status.is_due(now_s := self._cycle_s, self._pilot.mode):
                self._reference.update(now_s)
                if problem := self._clock_rate.problem():
                    self.get_logger().warning(f"{problem}.", throttle_duration_sec=5.0)
                status = self._pilot.status()
                for _ in self._status.publish(now_s, status, self._reference):
                    yield False
                has_pose = status.inputs["pose"].age_s < _POSE_MISSING_S
                self._obstacles.update(self._cycle_s, status.position_m, has_pose)
                yield False
                gc.collect()
            yield True


def main() -> int:
    return run(NmpcNode)


if __name__ == "__main__":
    sys.exit(main())
