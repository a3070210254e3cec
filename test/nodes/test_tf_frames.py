"""References in other frames, against a stand-in for tf2_ros."""

import math
import os
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, TransformStamped
from mrav_nmpc_ros.action import Follow
from nodes.harness import hovering, trajectory_message
from nodes.test_actions import ABORTED, SUCCEEDED, Action
from trajectory_msgs.msg import MultiDOFJointTrajectory

from mrav_nmpc_ros.model.rotations import from_yaw, heading, tilt
from mrav_nmpc_ros.nodes.topics.messages import set_pose, set_wxyz, set_xyz, wxyz, xyz


def test_a_reference_follows_map_gently_and_never_the_vehicles_own_frame(ros, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent / "tf_fixture"), prepend=os.pathsep)
    hovering(ros, {"monitor.world_frame": "odom", "reference.stream": False}, ["reference_node"])
    statuses, links = ros.heard["status"], {}
    tf = ros.node.create_publisher(TransformStamped, "/tf_fixture", 10)
    height_m = statuses[-1].desired.position.z

    def link(parent, child, position_m, yaw_rad=0.0):
        links[child] = message = TransformStamped(child_frame_id=child)
        message.header.frame_id = parent
        set_xyz(message.transform.translation, position_m)
        set_wxyz(message.transform.rotation, from_yaw(yaw_rad))

    def broadcast():
        link("odom", "camera", xyz(statuses[-1].pose.position))
        for message in links.values():
            tf.publish(message)

    def assert_is_at(x_m, y_m):
        np.testing.assert_allclose(xyz(statuses[-1].pose.position), [x_m, y_m, height_m], atol=0.1)

    link("map", "odom", [10, 0, 0])
    ros.node.create_timer(0.02, broadcast)
    goal = PoseStamped()
    goal.header.frame_id = "map"
    set_pose(goal.pose, [10.3, 0, 0], from_yaw(0.0))
    ros.publisher(PoseStamped, "goal_pose").publish(goal)
    ros.wait_for_mode("track")
    ros.fly_for(1.5)
    assert_is_at(0.3, 0)

    link("map", "odom", [9.3, 0, 0], math.pi / 4)
    before = len(statuses)
    ros.wait(lambda: statuses[-1].desired.position.y < -0.68)
    attitude = np.array(wxyz(ros.fly_for(1.0).pose.orientation))
    assert_is_at(0.707, -0.707)
    assert heading(attitude) == pytest.approx(-math.pi / 4, abs=0.05)
    assert max(tilt(wxyz(status.pose.orientation)) for status in statuses[before:]) < math.radians(
        10
    )

    follow, point = Action(ros, Follow), trajectory_message([0], [[9.3, 0, height_m]])
    point.header.frame_id = "map"
    assert follow.run(trajectory=point)[0] == SUCCEEDED
    assert_is_at(0, 0)
    point.header.frame_id = "moon"
    status, told = follow.run(trajectory=point)
    assert (status, "TF does not connect" in told) == (ABORTED, True)

    ahead = trajectory_message([0], [[0.4, 0, 0]])
    ahead.header.frame_id = "camera"
    ros.fly_for(1.0)
    ros.publisher(MultiDOFJointTrajectory, "reference").publish(ahead)
    ros.fly_for(0.2)
    ros.insist("engage")
    ros.fly_for(2.0)
    assert_is_at(0.4, 0)
