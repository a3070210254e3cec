"""Velocity commands, paths, obstacles and the user's terms, over real topics."""

import math
import os
import time
from functools import partial

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from mrav_nmpc_ros.action import Follow
from mrav_nmpc_ros.msg import ControllerStatus
from nav_msgs.msg import Path
from nodes.harness import LOW_RATE, hovering, trajectory_message
from nodes.test_actions import ABORTED, Action
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import ChannelFloat32
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.nodes.topics.messages import seconds, set_xyz, xyz
from mrav_nmpc_ros.reference.limits import tip_radius_m
from mrav_nmpc_ros.reference.trajectory import straight_move

LOW = {"flight.takeoff_height": 0.5}
WALL = """from mrav_nmpc_ros import Limit
wall = Limit("wall", lambda node, p: node.position[0] - p[0], upper=0, parameters=[9])
"""


@pytest.mark.parametrize(
    ("kind", "velocity_m_s"), [(Twist, [0, 0.5, 0]), (TwistStamped, [0.5, 0, 0])]
)
def test_a_joystick_steers_by_heading_or_frame_and_hold_overrules_it(ros, kind, velocity_m_s):
    clock, command, sticks = ros.node.create_publisher(Clock, "/clock", 10), kind(), []

    def on_tick(tick):
        """Time passes only through here, so a busy machine cannot make the stick fall silent."""
        for stick in sticks:
            stick.publish(command)
        clock.publish(tick)

    ros.node.create_subscription(Clock, "/ticks", on_tick, 10)
    settings = {"simulator.start_attitude_deg": [0.0, 0.0, 90.0], **LOW}
    hovering(ros, settings, arguments=["-r", "simulator_node:/clock:=/ticks"])
    getattr(command, "twist", command).linear.x = 0.5
    if kind is TwistStamped:
        command.header.frame_id = "world"
    sticks.append(ros.publisher(kind, "cmd_vel"))
    ros.wait_for_mode("track")
    status = ros.fly_for(1.2)
    np.testing.assert_allclose(xyz(status.velocity), velocity_m_s, atol=0.07)
    assert status.reason == "sent to a goal velocity"
    assert ros.call("hold").success
    assert ros.fly_for(0.3).mode == "hold"


def test_a_path_is_flown_round_an_obstacle_and_a_new_plan_does_not_stop_it(ros):
    clock, pause_s = ros.node.create_publisher(Clock, "/clock", 10), 0.0

    def on_tick(tick):
        time.sleep(pause_s)
        clock.publish(tick)

    ros.node.create_subscription(Clock, "/ticks", on_tick, 10)
    settings = {"reference.stream": False, "reference.speed": 1.0, **LOW}
    hovering(ros, settings, ["reference_node"], ["-r", "simulator_node:/clock:=/ticks"])
    statuses, paths, path = ros.heard["status"], ros.publisher(Path, "path"), Path()
    pole = Marker(type=Marker.CYLINDER)
    set_xyz(pole.pose.position, [3, 0.1, 0])
    set_xyz(pole.scale, [0.4, 0.4, 2])
    ros.publisher(MarkerArray, "obstacles").publish(MarkerArray(markers=[pole]))
    path.poses = [PoseStamped() for _ in range(41)]
    for index, pose in enumerate(path.poses):
        pose.pose.position.x = index / 10
    height_m = statuses[-1].pose.position.z
    pause_s = 0.01  # lock-step does not wait for the planner, so time must not outrun it
    paths.publish(path)
    ros.wait(lambda: statuses[-1].pose.position.x > 0.7)
    paths.publish(path)
    assert min(ros.fly_for(0.1).velocity.x for _ in range(8)) > 0.5
    pause_s = 0.0
    ros.wait(lambda: statuses[-1].reason == "the reference ended")
    np.testing.assert_allclose(xyz(ros.fly_for(1.0).pose.position), [4, 0, height_m], atol=0.1)
    assert min(math.dist(xyz(s.pose.position)[:2], [3, 0.1]) for s in statuses) > 0.45


def test_a_term_takes_its_parameters_and_an_action_that_it_blocks_ends(ros, monkeypatch, tmp_path):
    (tmp_path / "own_terms.py").write_text(WALL)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    settings = {"controller.terms": ["own_terms:wall"], "reference.stream": False}
    hovering(ros, settings, ["reference_node"])
    parameters = ros.publisher(ChannelFloat32, "term_parameters")
    parameters.publish(ChannelFloat32(name="roof", values=[1.0]))
    parameters.publish(ChannelFloat32(name="wall", values=[0.5]))
    status, told = Action(ros, Follow).run(trajectory=trajectory_message([0], [[2, 0, 1]]))
    assert (status, "no progress for 15 s" in told) == (ABORTED, True)
    assert ros.heard["status"][-1].pose.position.x == pytest.approx(0.5, abs=0.05)
    assert "There is no term 'roof'" in ros.processes.output("nmpc_node")


def test_two_vehicles_that_share_their_plans_swap_places_at_3_m_s(ros):
    clock, ticks, flights = ros.node.create_publisher(Clock, "/clock", 10), {}, {}
    is_paused = False

    def on_tick(name, tick):
        """The controllers' one clock is that of the simulator that is behind. That one repeats
        its tick, which a controller that started late has yet to hear."""
        ticks[name] = seconds(tick.clock)
        if len(ticks) == 2 and ticks[name] == min(ticks.values()) and not is_paused:
            clock.publish(tick)

    for name, x_m in (("a", -3.0), ("b", 3.0)):
        flights[name] = ros.listen(ControllerStatus, f"/{name}/status")
        ros.node.create_subscription(Clock, f"/{name}/clock", partial(on_tick, name), 10)
        settings = {"config": "quadrotor", "simulator.start_position": [x_m, 0.0, 0.0], **LOW_RATE}
        for node, remap in (("simulator_node", "/clock:=clock"), ("nmpc_node", "plans:=/plans")):
            arguments = ["-r", f"__ns:=/{name}", "-r", remap]
            ros.start(node, parameters=settings, arguments=arguments, label=name)
    for name in flights:
        ros.insist(f"/{name}/arm")
        ros.insist(f"/{name}/takeoff")
    ros.wait(lambda: all(statuses[-1].mode == "hold" for statuses in flights.values()))
    is_paused, times_s = True, np.arange(0, 3.01, 0.05)  # so that both set off at once
    for name, x_m in (("a", -3.0), ("b", 3.0)):
        move = straight_move(0.0, np.array([x_m, 0, 1]), np.array([-x_m, 0, 1]), 3.0, 3.0)
        message = trajectory_message(times_s, move.sample_rows(times_s)[:, :3])
        ros.publisher(MultiDOFJointTrajectory, f"/{name}/reference").publish(message)
        ros.insist(f"/{name}/engage")
    is_paused = False
    gaps_m = []

    def have_swapped():
        a_m, b_m = (xyz(statuses[-1].pose.position) for statuses in flights.values())
        gaps_m.append(math.dist(a_m, b_m))
        return a_m[0] > 2.9 and b_m[0] < -2.9

    ros.wait(have_swapped)
    assert min(gaps_m) > 2 * tip_radius_m(mrav.load_config("quadrotor").platform)
    for statuses in flights.values():
        assert max(abs(status.velocity.x) for status in statuses) > 2.7
