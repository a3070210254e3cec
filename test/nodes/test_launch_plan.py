import pytest
from mrav_nmpc_ros.msg import ControllerStatus
from nodes.px4_messages import INSTALLED, load_messages

from mrav_nmpc_ros.nodes.launch_plan import plan_launch
from mrav_nmpc_ros.nodes.runtime.runner import FAILED_LATER, NEVER_STARTED

REAL = ["px4_vision_node", "px4_bridge_node", "nmpc_node", "reference_node"]
GIVEN = {"platform": "quadrotor", "reference": "", "log_folder": "none", "set": "", "rviz": "0"}


def plan(is_simulated=False, **given):
    return plan_launch(REAL, GIVEN | given, {}, is_simulated)


def test_nothing_arms_unasked():
    assert plan(True, autostart="true").parameters["reference.autostart"]
    assert not plan(set="reference.autostart=true").parameters["reference.autostart"]
    own_source = plan(True, autostart="true", reference="none").parameters
    assert (own_source["reference.autostart"], own_source["reference.stream"]) == (False, False)


def test_the_motion_capture_arguments_reach_the_nodes():
    planned = plan(body="7", poses_topic="/lab/poses", transform_topic="/vicon/a/a")
    assert planned.parameters["mocap.body"] == "7"
    assert {("/poses", "/lab/poses"), ("transform", "/vicon/a/a")} < set(planned.remappings)


@pytest.mark.parametrize(
    ("peers", "discovery_range", "hosts"),
    [
        ("", "LOCALHOST", ""),
        ("mocap, 10.0.0.7", "LOCALHOST", "mocap;10.0.0.7"),
        ("subnet", "SUBNET", ""),
    ],
)
def test_only_the_peers_argument_opens_the_network(monkeypatch, peers, discovery_range, hosts):
    monkeypatch.setenv("ROS_DISTRO", "jazzy")
    monkeypatch.setenv("ROS_LOCALHOST_ONLY", "1")  # which would outrank the other two
    assert plan(peers=peers).environment == {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": discovery_range,
        "ROS_STATIC_PEERS": hosts,
        "ROS_LOCALHOST_ONLY": "0",
    }


def test_humble_is_closed_or_open_and_cannot_name_its_peers(monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    assert plan().environment == {"ROS_LOCALHOST_ONLY": "1"}
    assert plan(peers="subnet").environment == {"ROS_LOCALHOST_ONLY": "0"}
    for peers, told in [("mocap", "Use peers:=subnet"), ("10.0.0.0/24", "Give host names")]:
        with pytest.raises(ValueError, match=told):
            plan(peers=peers)


@pytest.mark.parametrize("status", [FAILED_LATER, -9, 0])
def test_a_real_launch_ends_over_a_dead_node_only_when_it_is_safe(status):
    assert plan().witnesses("reference_node", status) == ["controller", "px4"]
    assert plan().witnesses("nmpc_node", status) == ["px4"]
    assert plan(bridge="false").witnesses("reference_node", status) == ["controller"]
    assert plan().witnesses("px4_bridge_node", NEVER_STARTED) == ["controller"]
    assert plan().witnesses("nmpc_node", NEVER_STARTED) == []
    assert plan(True).witnesses("reference_node", status) == []


def test_the_watcher_waits_until_both_say_that_they_are_disarmed(ros, monkeypatch):
    px4_status = load_messages(monkeypatch, INSTALLED or "1.15").VehicleStatus
    watcher = "mrav_nmpc_ros.nodes.tools.until_disarmed"
    ros.processes.start(watcher, {"config": "quadrotor"}, ["--", "controller", "px4", "--ros-args"])
    version = getattr(px4_status, "MESSAGE_VERSION", 0)
    px4 = ros.publisher(px4_status, "fmu/out/vehicle_status" + f"_v{version}" * bool(version))
    controller, process = (
        ros.publisher(ControllerStatus, "status"),
        ros.processes.running.pop(watcher),
    )

    def has_ended_on(mode, arming_state):
        controller.publish(ControllerStatus(mode=mode))
        px4.publish(px4_status(arming_state=arming_state))
        ros.idle()
        return process.poll() is not None

    # In this order, no two messages that cross can both say disarmed.
    for said in [("hold", 1), ("hold", 2), ("disarmed", 2)]:
        assert not any(has_ended_on(*said) for _ in range(15))
    ros.wait(lambda: has_ended_on("disarmed", 1))
    assert process.returncode == 0
