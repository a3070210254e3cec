"""A node that watches and commands the processes under test. It waits for events, not for time."""

import time
from collections import defaultdict

import numpy as np
import rclpy
from geometry_msgs.msg import Transform
from mrav_nmpc_ros.msg import ControllerStatus
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_srvs.srv import Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from mrav_nmpc_ros.nodes.runtime.runner import fastest_executor
from mrav_nmpc_ros.nodes.topics.messages import seconds, set_stamp, set_xyz, xyz

PATIENCE_S = 240.0  # only ends a test that hangs
LOST_S = 10.0  # an answer that takes longer will never come
BEST_EFFORT = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
LOCKSTEP = {"use_sim_time": True, "simulator.lockstep": True}
#: A message costs far more than a solve, so most tests fly at a low rate. That is harder, too.
LOW_RATE = {"controller.rate": 100.0, "simulator.gyro.rate": 100.0}


class Ros:
    def __init__(self, processes):
        self.processes = processes
        self.node = rclpy.create_node("test")
        self.executor = fastest_executor()
        self.executor.add_node(self.node)
        self.heard = defaultdict(list)
        #: What to do while waiting.
        self.idle = lambda: self.executor.spin_once(timeout_sec=0.05)

    def close(self):
        self.executor.shutdown()
        self.node.destroy_node()

    def start(self, *nodes, parameters, arguments=(), label=""):
        for node in nodes:
            self.processes.start(node, {**LOCKSTEP, **parameters}, arguments, label + node)

    def listen(self, kind, topic, qos=BEST_EFFORT):
        self.node.create_subscription(kind, topic, self.heard[topic].append, qos)
        return self.heard[topic]

    def wait(self, is_done):
        deadline_s = time.monotonic() + PATIENCE_S
        while not is_done():
            self.idle()
            self.processes.check()
            assert time.monotonic() < deadline_s, "".join(
                map(self.processes.output, self.processes.running)
            )

    def wait_for_mode(self, mode, topic="status"):
        statuses, first = self.heard[topic], len(self.heard[topic])
        self.wait(
            lambda: any(
                status.mode == mode for status in statuses[max(first, len(statuses) - 20) :]
            )
        )

    def fly_for(self, duration_s):
        """Simulated time."""
        statuses = self.heard["status"]
        end_s = seconds(statuses[-1].header.stamp) + duration_s
        self.wait(lambda: seconds(statuses[-1].header.stamp) >= end_s)
        return statuses[-1]

    def call(self, name, request=None, kind=Trigger):
        client = self.node.create_client(kind, name)
        self.wait(client.service_is_ready)
        future = client.call_async(request or kind.Request())
        self.wait(future.done)
        return future.result()

    def insist(self, name):
        """Call until it is accepted.

        Fast DDS drops an answer if the server has yet to discover this client. That call may have
        been carried out, so it is repeated once, and the next answer is final.
        """
        client = self.node.create_client(Trigger, name)
        calls, due_s = [], 0.0

        def is_accepted():
            nonlocal due_s
            is_answered = bool(calls) and calls[-1].done()
            if is_answered and (calls[-1].result().success or not all(c.done() for c in calls)):
                return True
            if client.service_is_ready() and (is_answered or time.monotonic() > due_s):
                calls.append(client.call_async(Trigger.Request()))
                due_s = time.monotonic() + LOST_S
            return False

        self.wait(is_accepted)

    def publisher(self, kind, topic):
        publisher = self.node.create_publisher(kind, topic, 10)
        self.wait(publisher.get_subscription_count)
        return publisher


def hovering(ros, parameters=None, others=(), arguments=()):
    ros.listen(ControllerStatus, "status")
    settings = {"config": "quadrotor", **LOW_RATE, **(parameters or {})}
    ros.start("simulator_node", "nmpc_node", *others, parameters=settings, arguments=arguments)
    ros.insist("arm")
    assert ros.call("takeoff").success
    ros.wait_for_mode("hold")


def trajectory_message(times_s, positions_m):
    message = MultiDOFJointTrajectory()
    for time_s, position_m in zip(times_s, positions_m, strict=True):
        point = MultiDOFJointTrajectoryPoint(transforms=[Transform()])
        set_stamp(point.time_from_start, time_s)
        set_xyz(point.transforms[0].translation, position_m)
        message.points.append(point)
    return message


def tracking_error_m(statuses):
    errors = [
        np.subtract(xyz(s.pose.position), xyz(s.reference.position))
        for s in statuses
        if s.mode == "track"
    ]
    return np.sqrt(np.square(errors).sum(axis=1).mean())
