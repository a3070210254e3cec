"""hil.launch.py, flown against the test double of PX4.

PyPI has no `launch`, so this takes the file's description, and starts the nodes of its plan itself.
"""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from mrav_nmpc_ros.msg import ControllerStatus, MotorLink
from nav_msgs.msg import Odometry
from nodes.harness import LOCKSTEP
from nodes.px4_bench import PACED, Px4Bench
from nodes.px4_firmware import shipped_parameters
from nodes.px4_messages import INSTALLED, load_messages

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.nodes.launch_plan import plan_launch

LAUNCH_FILE = Path(__file__).parents[2] / "launch/hil.launch.py"


def plan_of(monkeypatch, **given):
    def describe(nodes, defaults, fixed, is_simulated=False):
        return plan_launch(nodes, defaults | given, fixed, is_simulated)

    monkeypatch.setitem(sys.modules, "launch", SimpleNamespace(LaunchDescription=list))
    launching = SimpleNamespace(describe=describe)
    monkeypatch.setitem(sys.modules, "mrav_nmpc_ros.nodes.launching", launching)
    return runpy.run_path(LAUNCH_FILE)["generate_launch_description"]()


def test_real_rotors_fly_the_simulated_body_until_the_kill_switch(ros, monkeypatch):
    rates = "controller.rate=100; simulator.gyro.rate=100; flight.takeoff_height=0.3"
    slow_link = "; px4.link_delay=0.015"  # it oscillates if the speeds are stamped that early
    plan = plan_of(monkeypatch, platform="x500", log_folder="none", set=rates + slow_link)
    assert not plan.parameters["reference.autostart"]
    release, config = INSTALLED or "1.15", mrav.load_config("x500", {"controller.rate": 100})
    px4 = Px4Bench(
        ros, load_messages(monkeypatch, release), release, config, shipped_parameters("bench")
    )
    ros.listen(ControllerStatus, "status")
    links, truths = ros.listen(MotorLink, "motor_link"), ros.listen(Odometry, "ground_truth")
    for node in plan.nodes:
        paced = PACED if node == "simulator_node" else []
        ros.start(node, parameters=plan.parameters | LOCKSTEP, arguments=paced)
    ros.wait(lambda: links and links[-1].state == MotorLink.READY)
    ros.insist("arm")
    ros.wait(lambda: links[-1].state == MotorLink.IN_CONTROL)
    ground_m = truths[-1].pose.pose.position.z
    assert ros.call("takeoff").success
    ros.wait_for_mode("hold")
    ros.fly_for(1.0)
    assert abs(truths[-1].pose.pose.position.z - ground_m - 0.3) < 0.05
    assert px4.plant.body.touches_ground
    for topic, source in (("rotor_state", "px4_bridge_node"), ("imu", "simulator_node")):
        assert [info.node_name for info in ros.node.get_publishers_info_by_topic(topic)] == [source]
    hover_rad_s = config.platform.hover_speeds_rad_s
    np.testing.assert_allclose(px4.plant.motors.speeds_rad_s, hover_rad_s, rtol=0.1)

    px4.kill_switch = True
    ros.wait(lambda: not px4.armed)
    ros.wait(lambda: "kill switch" in ros.heard["status"][-1].reason)
    ros.wait(lambda: truths[-1].pose.pose.position.z < ground_m + 0.02)
