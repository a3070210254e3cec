"""The simulated vehicle on ROS topics, in real time or in lock-step with the controller."""

import sys
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rosgraph_msgs.msg import Clock as ClockMessage
from sensor_msgs.msg import Imu
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.msg import RotorCommand, RotorState
from mrav_nmpc_ros.nodes.runtime.configured_node import ConfiguredNode
from mrav_nmpc_ros.nodes.runtime.runner import run
from mrav_nmpc_ros.nodes.topics.messages import (
    RELIABLE_QOS,
    SENSOR_QOS,
    doubles,
    gyro_message,
    seconds,
    set_pose,
    set_specific_force,
    set_stamp,
    set_xyz,
)
from mrav_nmpc_ros.simulation.plant import Plant
from mrav_nmpc_ros.simulation.sensors import Sample

_TRUTH_PERIOD_S = 0.02
_REPEAT_CLOCK_S = 0.05
_LOCKSTEP_START_S = 1.0  # a stamp of zero would mean that there is none


class SimulatorNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("simulator_node", ("platform", "simulator"))
        config = self.config
        self._plant = Plant(config)
        self._lockstep: bool = config["simulator.lockstep"]
        self._pose, self._truth, self._rotors = PoseStamped(), Odometry(), RotorState()
        self._pose.header.frame_id = self._truth.header.frame_id = self.world_frame
        self._imu, self._truth.child_frame_id = gyro_message(self.body_frame), self.body_frame
        self._poses = self.create_publisher(PoseStamped, "pose", RELIABLE_QOS)
        self._imus = self.create_publisher(Imu, "imu", RELIABLE_QOS)
        self._truths = self.create_publisher(Odometry, "ground_truth", RELIABLE_QOS)
        self._truth_s = -1.0
        self._rotor_states = None
        if config["simulator.measured_speeds"]:
            self.create_subscription(RotorState, "rotor_state", self._on_measured, SENSOR_QOS)
        else:
            self._rotor_states = self.create_publisher(RotorState, "rotor_state", RELIABLE_QOS)
        self.create_subscription(RotorCommand, "rotor_command", self.on_command, SENSOR_QOS)

        steady = Clock(clock_type=ClockType.STEADY_TIME)
        if self._lockstep:
            self.start_s, self._cycles, self._answered = _LOCKSTEP_START_S, 0, False
            self._clock_publisher = self.create_publisher(ClockMessage, "/clock", RELIABLE_QOS)
            self.create_timer(_REPEAT_CLOCK_S, self._repeat_clock, clock=steady)
        else:
            self.start_s = time.time()
            rate_hz = max(config["simulator.gyro.rate"], config["simulator.pose.rate"], 250.0)
            self.create_timer(1 / rate_hz, self._catch_up, clock=steady)

    def apply(self, changes: dict[str, Any]) -> None:
        self._plant.configure(self.config)

    def on_command(self, message: RotorCommand) -> None:
        plant = self._plant
        now_s = plant.time_s if self._lockstep else time.time() - self.start_s
        stamp_s = seconds(message.header.stamp) - self.start_s
        sent_s = stamp_s if now_s - 0.1 < stamp_s < now_s else now_s
        if not plant.motors.command(sent_s, message.speeds, message.tilt_angles):
            text = f"Ignoring {len(message.speeds)} speeds: that command does not fit this vehicle."
            self.get_logger().warning(text, throttle_duration_sec=2.0)
        if self._lockstep and stamp_s > plant.time_s - 1e-6:
            self._cycles, self._answered = self._cycles + 1, True
            self._advance_to(self._cycles / self.config["controller.rate"])
            self._publish_clock()

    def _on_measured(self, message: RotorState) -> None:
        self._plant.motors.measure(self._plant.time_s, np.array(message.speeds))

    def _repeat_clock(self) -> None:
        if not self._answered:
            self._publish_clock()
        self._answered = False

    def _publish_clock(self) -> None:
        message = ClockMessage()
        set_stamp(message.clock, self.start_s + self._plant.time_s)
        self._clock_publisher.publish(message)

    def _catch_up(self) -> None:
        behind_s = time.time() - self.start_s - self._plant.time_s
        if abs(behind_s) > 1.0:  # the system's clock was set, or this process was suspended
            self.start_s += behind_s
        self._advance_to(time.time() - self.start_s - 0.0005)

    def _advance_to(self, time_s: float) -> None:
        for sample in self._plant.advance_to(time_s):
            self.publish_sample(sample)
        if self._plant.time_s - self._truth_s >= _TRUTH_PERIOD_S - 1e-6:
            self._truth_s, body, truth = self._plant.time_s, self._plant.body, self._truth
            set_stamp(truth.header.stamp, self.start_s + self._truth_s)
            set_pose(truth.pose.pose, body.position_m, body.quaternion)
            set_xyz(truth.twist.twist.linear, body.velocity_m_s @ quat2mat(body.quaternion))
            set_xyz(truth.twist.twist.angular, body.body_rate_rad_s)
            self._truths.publish(truth)

    def publish_sample(self, sample: Sample) -> None:
        stamp_s, values = self.start_s + sample.stamp_s, sample.values
        if sample.sensor == "pose":
            set_stamp(self._pose.header.stamp, stamp_s)
            set_pose(self._pose.pose, values[0], values[1])
            self._poses.publish(self._pose)
        elif sample.sensor == "accelerometer":  # it leaves with the gyro sample that follows
            set_specific_force(self._imu, values[0])
        elif sample.sensor == "gyro":
            set_stamp(self._imu.header.stamp, stamp_s)
            set_xyz(self._imu.angular_velocity, values[0])
            self._imus.publish(self._imu)
        elif self._rotor_states:
            set_stamp(self._rotors.header.stamp, stamp_s)
            self._rotors.speeds, self._rotors.tilt_angles = doubles(values[0]), doubles(values[1])
            self._rotor_states.publish(self._rotors)


def main() -> int:
    return run(SimulatorNode)


if __name__ == "__main__":
    sys.exit(main())
