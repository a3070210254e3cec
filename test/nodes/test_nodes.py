"""The nodes as separate processes, on real topics, in lock-step."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, Twist
from interface import ROOT
from mcap.reader import make_reader
from mrav_nmpc_ros.msg import ControllerStatus, RotorCommand, RotorState
from nav_msgs.msg import Odometry
from nodes.harness import LOW_RATE, hovering, tracking_error_m, trajectory_message
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from support import run_cli
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.analysis.log_file import read_log
from mrav_nmpc_ros.files.shipped import CONFIG_FOLDER
from mrav_nmpc_ros.nodes.topics.messages import LATCHED_QOS, seconds, set_pose, set_stamp, xyz

NODES = ("simulator_node", "nmpc_node", "reference_node")
EIGHT = {"reference.autostart": True, "reference.shape": "figure_eight", "reference.duration": 6.0}


def landed(statuses):
    return lambda: statuses and statuses[-1].mode == "disarmed" and statuses[-1].engagements


def assert_flew_the_eight(statuses):
    assert statuses[-1].reason == "landed"
    assert np.ptp([status.pose.position.x for status in statuses]) > 2
    assert tracking_error_m(statuses) < 0.03
    assert ("hold", "the reference ended") in {(status.mode, status.reason) for status in statuses}


# The paper's other two vehicles fly in the next test, at the default rate.
@pytest.mark.parametrize(
    ("preset", "solver"),
    [("tilt_hex_failed", "builtin"), ("fast_hex", "builtin"), ("fast_hex", "acados")],
)
def test_each_vehicle_takes_off_tracks_and_lands(ros, preset, solver):
    statuses, rotors = ros.listen(ControllerStatus, "status"), []
    if preset == "fast_hex":
        rotors = ros.listen(RotorState, "rotor_state")
    settings = {"config": preset, "controller.solver": solver, **LOW_RATE, **EIGHT}
    ros.start("simulator_node", "nmpc_node", parameters=settings)
    # In lock-step, a whole flight can be over before discovery lets this node hear it.
    ros.wait(lambda: statuses and (rotors or preset != "fast_hex"))
    ros.start("reference_node", parameters=settings)
    ros.wait(landed(statuses))
    assert_flew_the_eight(statuses)
    accelerometer = statuses[-1].inputs[3]
    assert (accelerometer.name, accelerometer.rate, accelerometer.dropped) == (
        "accelerometer",
        0,
        0,
    )
    assert [name for name in NODES if "[WARN]" in ros.processes.output(name)] == []
    assert preset != "fast_hex" or max(abs(state.tilt_angles[0]) for state in rotors) > 0.05


def test_two_vehicles_fly_at_once_in_two_namespaces(ros):
    flights = {}
    for name, preset in (("a", "quadrotor"), ("b", "tilt_hex")):
        flights[name] = ros.listen(ControllerStatus, f"/{name}/status")
        # A vehicle's parameters may also come as an ordinary parameter file.
        arguments = [
            "-r",
            f"__ns:=/{name}",
            "-r",
            f"/clock:=/{name}/clock",
            "--params-file",
            str(CONFIG_FOLDER / f"{preset}.yaml"),
        ]
        ros.start(*NODES, parameters=EIGHT, arguments=arguments, label=name)
    ros.wait(lambda: all(landed(statuses)() for statuses in flights.values()))
    assert [len(statuses[-1].rotor_forces) for statuses in flights.values()] == [4, 6]
    for statuses in flights.values():
        assert_flew_the_eight(statuses)


def test_live_parameters_refusals_diagnostics_and_kill(ros):
    diagnostics = ros.listen(DiagnosticArray, "/diagnostics")
    hovering(ros)
    refusal = ros.call("engage")
    assert (refusal.success, refusal.message) == (
        False,
        "Cannot engage: there is no reference yet.",
    )

    def set_parameter(name, value):
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return ros.call("nmpc_node/set_parameters", request, SetParameters).results[0]

    before = ros.fly_for(0.5).highest_force_rates[0]
    assert set_parameter("controller.rate_bound_scale", 0.5).successful
    assert set_parameter("controller.weights.position", [200, 200, 400]).successful
    assert "at least 0.01" in set_parameter("controller.rate_bound_scale", -1.0).reason
    assert not set_parameter("platform.mass", 2.0).successful
    request = GetParameters.Request(names=["controller.rate_bound_scale"])
    assert (
        ros.call("nmpc_node/get_parameters", request, GetParameters).values[0].double_value == 0.5
    )
    ros.wait(
        lambda: (
            ros.heard["status"][-1].highest_force_rates[0] == pytest.approx(before / 2, rel=0.05)
        )
    )

    ros.wait(lambda: diagnostics and diagnostics[-1].status[0].message.startswith("hold"))
    values = {item.key: item.value for item in diagnostics[-1].status[0].values}
    assert float(values["pose.rate_hz"]) == pytest.approx(100, rel=0.1)
    assert {
        "reason",
        "gyro.age_s",
        "solve_time_s",
        "saturation",
        "failed_solves",
        "pose.dropped",
    } <= set(values)

    assert ros.call("kill").success
    ros.wait_for_mode("disarmed")
    assert ros.heard["status"][-1].reason == "killed"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_last_command_before_exit_stops_the_rotors(ros, number):
    commands = ros.listen(RotorCommand, "rotor_command", 10)
    hovering(ros)
    process = ros.processes.running.pop("nmpc_node")
    process.send_signal(number)
    ros.wait(lambda: commands[-1].mode == "shutdown")
    assert list(commands[-1].speeds) == [0.0] * 4
    assert process.wait() == 0


def test_references_as_users_send_them(ros):
    hovering(ros)
    statuses = ros.heard["status"]
    references, goals = (
        ros.publisher(MultiDOFJointTrajectory, "reference"),
        ros.publisher(PoseStamped, "goal_pose"),
    )
    height_m = statuses[-1].reference.position.z

    # A whole trajectory, with no stamp and no derivatives.
    t = np.arange(0, 3.01, 0.05)
    references.publish(
        trajectory_message(t, [0, 0, height_m] + np.outer(1 - np.cos(np.pi * t / 3), [0.5, 0, 0]))
    )
    ros.insist("engage")
    ros.wait(lambda: statuses[-1].reason == "the reference ended")
    np.testing.assert_allclose(xyz(statuses[-1].pose.position), [1, 0, height_m], atol=0.02)

    # A goal from rviz, which lies on the floor.
    goal = PoseStamped()
    set_pose(goal.pose, [1, 2, 0], [np.sqrt(0.5), 0, 0, np.sqrt(0.5)])
    goals.publish(goal)
    ros.wait_for_mode("track")
    arrived = ros.fly_for(4.0)
    np.testing.assert_allclose(xyz(arrived.pose.position), [1, 2, height_m], atol=0.02)
    assert abs(arrived.pose.orientation.z) == pytest.approx(np.sqrt(0.5), abs=0.02)

    approach = next(status for status in statuses if status.departure)
    assert list(approach.warnings) == [approach.departure]
    assert (approach.desired.position.y, arrived.departure) == (2, "")
    assert approach.reference.position.y < 1
    assert ros.processes.output("nmpc_node").count(approach.departure) == 1
    assert arrived.reason == "sent to a goal"

    # What is ignored is told once: the goal's height, and references until `engage`.
    goals.publish(goal)
    for _ in range(3):
        references.publish(trajectory_message([0], [[1, 2, height_m]]))
    # One in another frame is not flown, and neither is the one before it.
    elsewhere = trajectory_message([0], [[0, 0, 2]])
    elsewhere.header.frame_id = goal.header.frame_id = "camera_link"
    references.publish(elsewhere)
    goals.publish(goal)
    told = "its frame is 'camera_link', not 'world'"
    ros.wait(lambda: ros.processes.output("nmpc_node").count(told) == 2)
    assert told in ros.call("engage").message
    for ignored in ("A goal's height is ignored", "`reference` is ignored until"):
        assert ros.processes.output("nmpc_node").count(ignored) == 1

    # A stream of single points with a velocity, which stops.
    assert not ros.call("takeoff").success
    references.publish(trajectory_message([0], [[1, 2, height_m]]))
    ros.insist("engage")
    point = trajectory_message([0], [[1, 2, height_m]])
    point.points[0].velocities = [Twist()]
    point.points[0].velocities[0].linear.x = 1.0
    references.publish(point)
    ros.wait(lambda: statuses[-1].reason == "the stream of reference points stopped")
    assert statuses[-1].velocity.x > 0.5


def test_a_wrong_sample_in_a_stream_is_logged_once_and_warned_of(ros):
    hovering(ros)
    statuses, references = ros.heard["status"], ros.publisher(MultiDOFJointTrajectory, "reference")
    here_m, t = np.array(xyz(statuses[-1].reference.position)), np.arange(0, 600, 2.0)
    for wrong in (12, 11, 10):
        message = trajectory_message(t, here_m + np.outer(t, [1e-4, 0, 0]))
        for point in message.points:
            point.accelerations = [Twist()]
        message.points[wrong].accelerations[0].linear.z = 400.0
        references.publish(message)
    ros.insist("engage")
    told = "the acceleration in z is 400 m/s²"
    ros.wait(lambda: any(f"At 20.000 s {told}" in text for text in statuses[-1].warnings))
    assert ros.processes.output("nmpc_node").count(told) == 1


def test_motion_capture_as_odometry_y_up_and_unstamped(ros):
    odometry = ros.node.create_publisher(Odometry, "odometry", 10)
    statuses = ros.listen(ControllerStatus, "status")
    message = Odometry()
    set_pose(message.pose.pose, [1, 2, 3], [1, 0, 0, 0])
    ros.node.create_timer(0.005, lambda: odometry.publish(message))
    settings = {"config": "quadrotor", "mocap.axes": "y_up", "simulator.pose.rate": 0.0}
    ros.start("simulator_node", "nmpc_node", parameters=settings)
    ros.wait(
        lambda: statuses and np.allclose(xyz(statuses[-1].pose.position), [1, -3, 2], atol=1e-3)
    )
    assert statuses[-1].inputs[0].age < 1.0


def test_every_topic_and_service_of_a_simulation_is_in_the_manual(ros):
    ros.start(*NODES, "monitor_node", parameters={"config": "quadrotor"})
    released = set((ROOT / "test/released/ros_names.txt").read_text().splitlines())

    def names():
        graph = ros.node.get_topic_names_and_types() + ros.node.get_service_names_and_types()
        is_own = re.compile(r"/(?!rosout|parameter_events|clock|tf)\w+").fullmatch
        return {f"{name} {kinds[0]}" for name, kinds in graph if is_own(name)}

    ros.wait(lambda: names() >= released)
    assert names() == released
    manual = (ROOT / "docs/ros.md").read_text()
    assert [name for name in released if not re.search(f"`/?{name.split()[0][1:]}`", manual)] == []


def test_the_preview_covers_the_horizon(ros):
    previews = ros.listen(MultiDOFJointTrajectory, "reference")
    ros.start(
        "reference_node",
        parameters={"config": "quadrotor", "use_sim_time": False, "controller.horizon_steps": 20},
    )
    ros.wait(lambda: previews)
    assert seconds(previews[0].header.stamp) > 1e9
    assert seconds(previews[0].points[-1].time_from_start) > 2.0


def test_a_bad_configuration_stops_the_node_with_its_reason(ros):
    ros.start("nmpc_node", parameters={"config": "quadrotor", "controller.sovler": "acados"})
    assert ros.processes.running["nmpc_node"].wait() == 1
    assert ros.processes.output("nmpc_node").endswith("Did you mean controller.solver?\n")


def last_mode_on_disk(path):
    statuses = read_log(path, ["status"]).topics.get("status")
    return statuses and statuses.payloads and statuses.decode(statuses.payloads[-1]).mode


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_monitor_draws_and_its_log_opens_however_it_ends(ros, tmp_path, number):
    markers = ros.listen(MarkerArray, "markers")
    ros.start(
        "monitor_node", parameters={"config": "quadrotor", "monitor.log_folder": str(tmp_path)}
    )
    hovering(ros)
    ros.wait(lambda: markers and markers[-1].markers[-1].text.startswith("hold"))
    (path,) = tmp_path.glob("*.mcap")
    # The recorder has a queue of its own, and may be behind the markers.
    ros.wait(lambda: last_mode_on_disk(path) == "hold")
    monitor = ros.processes.running.pop("monitor_node")
    monitor.send_signal(number)
    monitor.wait()

    groups = [marker.ns for marker in markers[-1].markers]
    assert groups.count("thrust") == groups.count("rotors") == 4
    assert {"vehicle", "flown", "reference", "predicted", "status"} <= set(groups)
    assert read_log(path, ()).config.platform.name == "quadrotor"
    status, report = run_cli("report", path, is_whole=False)
    assert (status, report["cut_off"]) == (0, number == signal.SIGKILL)
    assert max(report["rms_error_m"]) < 0.1
    assert '<script id="flight"' in path.with_suffix(".html").read_text()
    if number == signal.SIGINT:
        with path.open("rb") as stream:
            assert make_reader(stream).get_summary().statistics.message_count > 100
        whole, counts = path.read_bytes(), []
        for size in np.linspace(5000, len(whole) - 1, 25, dtype=int):
            path.write_bytes(whole[:size])
            counts.append(sum(len(t.payloads) for t in read_log(path, ["status"]).topics.values()))
        assert counts == sorted(counts)
        assert counts[-1] > 0


def test_the_monitor_publishes_the_estimate_and_logs_what_was_in_force(ros, tmp_path):
    estimates, truths = ros.listen(Odometry, "estimate"), ros.listen(Odometry, "ground_truth")
    hovering(ros, {"flight.approach_speed": 0.8})
    # It starts late, and without the controller's setting.
    ros.start(
        "monitor_node", parameters={"config": "quadrotor", "monitor.log_folder": str(tmp_path)}
    )
    ros.wait(lambda: estimates)
    (path,) = tmp_path.glob("*.mcap")
    ros.wait(lambda: b'flight.approach_speed": 0.8' in path.read_bytes())
    descriptions = ros.listen(String, "robot_description", LATCHED_QOS)
    change = Parameter("flight.leash", value=0.5).to_parameter_msg()
    ros.call("nmpc_node/set_parameters", SetParameters.Request(parameters=[change]), SetParameters)
    goal = PoseStamped()
    set_pose(goal.pose, [1000, 0, 0], [np.sqrt(0.5), 0, 0, np.sqrt(0.5)])
    ros.publisher(PoseStamped, "goal_pose").publish(goal)
    ros.wait(lambda: estimates[-1].pose.pose.position.x > 3 and descriptions)
    estimate = estimates[-1]
    stamp_s = seconds(estimate.header.stamp)
    ros.wait(
        lambda: seconds(truths[-1].header.stamp) > stamp_s and b'leash": 0.5' in path.read_bytes()
    )

    assert (estimate.header.frame_id, estimate.child_frame_id) == ("world", "base_link")
    true_m = np.array([(seconds(t.header.stamp), t.pose.pose.position.x) for t in truths])
    assert estimate.pose.pose.position.x == pytest.approx(np.interp(stamp_s, *true_m.T), abs=0.003)
    # It faces y and moves along x, which is to its right.
    np.testing.assert_allclose(xyz(estimate.twist.twist.linear), [0, -0.8, 0], atol=0.1)
    assert descriptions[0].data.count("<joint ") == 4
    journal = read_log(path, ()).journal
    assert [
        (change.key, change.after)
        for change in journal.changes
        if change.source == "nmpc_node" and change.key.startswith("flight")
    ] == [("flight.approach_speed", 0.8), ("flight.leash", 0.5)]
    np.testing.assert_allclose(
        [each.position_m for each in journal.goals], [[1000, 0, 1]], atol=0.1
    )


def test_a_file_that_is_no_log_is_refused(tmp_path):
    (tmp_path / "x.mcap").write_text("time,x\n")
    assert "not an MCAP file" in run_cli("report", tmp_path / "x.mcap")[1]["error"]


def test_ctrl_c_leaves_no_process_of_the_demo_behind(ros, tmp_path):
    statuses = ros.listen(ControllerStatus, "status")
    mrav.Autopilot(mrav.load_config("tilt_hex"))
    command = [sys.executable, "-m", "mrav_nmpc_ros.cli.main", "demo", "--json"]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as demo:
        ros.wait(lambda: statuses or demo.poll() is not None)
        children = Path(f"/proc/{demo.pid}/task/{demo.pid}/children").read_text().split()
        demo.send_signal(signal.SIGINT)
        assert json.load(demo.stdout) == {"ok": False, "error": "Interrupted."}
    assert demo.returncode == 130
    assert len(children) >= 3
    assert not any(os.path.exists(f"/proc/{child}") for child in children)


def test_a_refusal_names_a_missing_pose_and_a_slow_clock(ros):
    statuses = ros.listen(ControllerStatus, "status")
    ros.start("nmpc_node", parameters={"config": "quadrotor"})
    assert "launch with peers:=" in ros.call("arm").message
    clock, tick = ros.publisher(Clock, "/clock"), Clock()
    while len(statuses) < 4:
        set_stamp(tick.clock, seconds(tick.clock) + 0.1)
        clock.publish(tick)
        ros.idle()
    assert "/clock ticks at 10 Hz" in ros.call("arm").message
    assert statuses[-1].latency == 0
