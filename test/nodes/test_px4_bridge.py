"""The controller and the bridge against a test double of PX4, over real topics.

With PX4_MSGS_RELEASE set, such as to 1.16, these use the px4_msgs that is installed.
"""

import os

import numpy as np
import pytest
from mrav_nmpc_ros.msg import ControllerStatus, MotorLink, RotorCommand, RotorState
from nav_msgs.msg import Odometry
from nodes.harness import LOW_RATE, tracking_error_m, trajectory_message
from nodes.px4_double import BOOT_S, NED_FROM_ENU, Px4Double
from nodes.px4_firmware import LAND, OFFBOARD, POSITION, shipped_parameters
from nodes.px4_messages import INSTALLED, load_messages
from sensor_msgs.msg import Imu
from trajectory_msgs.msg import MultiDOFJointTrajectory

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.nodes.topics.messages import xyz


@pytest.fixture
def connect(ros, monkeypatch):
    def connect(release="1.15", preset="x500", settings=None, nodes=(), **behaviour):
        release, settings = INSTALLED or release, {**LOW_RATE, **(settings or {})}
        px4 = Px4Double(
            ros,
            load_messages(monkeypatch, release),
            release,
            mrav.load_config(preset, settings),
            **behaviour,
        )
        ros.listen(ControllerStatus, "status")
        links = ros.listen(MotorLink, "motor_link")
        ros.start("nmpc_node", "px4_bridge_node", *nodes, parameters={"config": preset, **settings})
        ros.wait(lambda: links and links[-1].state == MotorLink.READY and ros.heard["status"])
        return px4

    return connect


def link_is(ros, state):
    return lambda: ros.heard["motor_link"][-1].state == state


def take_off(ros):
    ros.insist("arm")
    ros.wait(link_is(ros, MotorLink.IN_CONTROL))
    assert ros.call("takeoff").success
    ros.wait_for_mode("hold")


@pytest.mark.parametrize(
    ("release", "preset", "settings", "behaviour"),
    [
        ("1.15", "x500", {"controller.rate": 250.0, "simulator.realistic": True}, {}),
        (
            "1.16",
            "x500",
            {"px4.pose_source": "px4", "px4.thr_mdl_fac": 0.5, "px4.calibration_voltage": 16.0},
            {"battery_share": 0.9},
        ),
        ("1.18", "fast_hex", {"px4.motor_numbers": [2, 1, 4, 3, 7, 5]}, {"full_rate": True}),
    ],
)
def test_take_off_tracking_and_landing(ros, connect, release, preset, settings, behaviour):
    px4 = connect(release, preset, settings, **behaviour)
    px4.armings_to_refuse, statuses = 3, ros.heard["status"]
    take_off(ros)
    assert px4.refused_armings == 3
    assert any(
        "PX4 refused arming" in warning for status in statuses for warning in status.warnings
    )
    assert (statuses[-1].inputs[2].rate > 50) == behaviour.get("full_rate", False)
    has_accelerometer = "simulator.realistic" in settings
    gyro, accelerometer = statuses[-1].inputs[1], statuses[-1].inputs[3]
    assert accelerometer.rate == pytest.approx(gyro.rate * has_accelerometer, rel=0.2)

    t = np.arange(0, 4.01, 0.05)
    path_m = px4.plant.body.position_m + np.outer(1 - np.cos(np.pi * t / 4), [1.0, 0.5, 0.2])
    ros.publisher(MultiDOFJointTrajectory, "reference").publish(trajectory_message(t, path_m))
    ros.insist("engage")
    ros.wait(lambda: statuses[-1].reason == "the reference ended")
    assert tracking_error_m(statuses) < 0.03
    np.testing.assert_allclose(px4.plant.body.position_m, path_m[-1], atol=0.04)
    assert abs(statuses[-1].disturbance.force.z) < 1.0  # so the speeds asked for are reached
    if "px4.pose_source" not in settings:
        np.testing.assert_allclose(
            px4.visual_odometry.position, NED_FROM_ENU @ path_m[-1], atol=0.04
        )
        assert np.linalg.norm(px4.visual_odometry.q) == pytest.approx(1, abs=1e-5)
        assert abs(px4.visual_odometry.q @ [0.7071, 0, 0, 0.7071]) > 0.99  # facing east
        assert px4.turn_on_taking_over_rad == 0

    assert ros.call("land").success
    ros.wait(lambda: not px4.armed)
    assert px4.plant.body.touches_ground
    assert px4.plant.impact_speed_m_s < 0.6
    assert px4.motors_outside_offboard == 0


def test_rotors_that_turn_both_ways_get_signed_commands_and_give_signed_speeds(ros, connect):
    settings = {"px4.motor_numbers": [9, 2, 3, 4, 5, 6, 8, 7], "flight.takeoff_height": 0.3}
    px4 = connect(preset="omnicopter", settings=settings, full_rate=True)
    states, ground_m = ros.listen(RotorState, "rotor_state"), px4.plant.body.position_m[2]
    take_off(ros)
    px4.run(0.5)
    speeds_rad_s = px4.plant.motors.speeds_rad_s.copy()
    assert px4.plant.body.position_m[2] - ground_m == pytest.approx(0.3, abs=0.05)
    assert (speeds_rad_s < -500).sum() == 4
    np.testing.assert_allclose(states[-1].speeds, speeds_rad_s, rtol=0.1)
    assert px4.throttle > 0.3  # though the commands sum to about zero
    assert ros.call("kill").success
    ros.wait(lambda: not px4.armed and np.isnan(px4.signals).all())


def test_the_accelerometer_arrives_in_our_frame(ros, connect):
    settings = {"simulator.accelerometer.enabled": True, "simulator.accelerometer.noise": 0.0}
    px4 = connect(
        settings={**settings, "simulator.accelerometer.bias": [1.0, 2.0, 0.0]}, full_rate=True
    )
    imus = ros.listen(Imu, "imu")
    px4.run(0.1)
    ros.wait(lambda: imus and imus[-1].linear_acceleration_covariance[0] == 0)
    np.testing.assert_allclose(xyz(imus[-1].linear_acceleration), [1, 2, 9.81], atol=0.05)


def test_a_fast_controller_does_not_flood_px4s_client(ros, connect):
    px4 = connect(settings={"controller.rate": 1000.0})
    px4.intention = OFFBOARD
    ros.insist("arm")
    ros.wait(lambda: px4.motors_s > 0)
    px4.run(0.2)
    assert px4.link_is_up


def test_an_arming_that_stays_refused_reaches_the_user(ros, connect):
    px4 = connect(settings={"px4.arming_timeout": 3.0})
    px4.armings_to_refuse = 1000
    ros.insist("arm")
    ros.wait(lambda: "gave up" in ros.heard["status"][-1].reason)
    assert ros.heard["status"][-1].mode == "disarmed"
    assert "PX4 refused arming (temporarily rejected)" in ros.heard["status"][-1].reason


def test_it_takes_over_without_a_bump_and_yields_to_the_pilot_for_good(ros, connect):
    px4 = connect(settings={"simulator.mass_scale": 1.1}, full_rate=True)
    px4.hover_by_itself(2.0)
    px4.run(1.0)
    ros.insist("take_over")
    ros.wait(link_is(ros, MotorLink.IN_CONTROL))
    for _ in range(20):
        px4.run(0.1)
        np.testing.assert_allclose(px4.plant.body.position_m, [0, 0, 2], atol=0.02)
    assert not px4.plant.held

    px4.intention, left_s = POSITION, px4.now_s
    px4.run(1.5)
    px4.intention = OFFBOARD  # the pilot's switch goes back
    px4.run(1.5)
    assert max(px4.motors_s, px4.heartbeat_s) < left_s + 0.02
    assert px4.armed
    assert "left offboard" in ros.heard["status"][-1].reason


def test_a_killed_controller_hands_the_vehicle_to_px4(ros, connect):
    px4 = connect(settings={"px4.fallback": "hold"})  # which PX4 refuses indoors
    take_off(ros)
    ros.processes.running.pop("nmpc_node").kill()
    ros.wait(lambda: px4.intention == LAND)
    assert any("refused hold mode" in link.reason for link in ros.heard["motor_link"])
    handed_s = px4.now_s
    ros.start("nmpc_node", parameters={"config": "x500"})
    px4.run(2.0)
    assert max(px4.motors_s, px4.heartbeat_s) <= handed_s
    assert px4.armed


def test_control_does_not_come_back_with_a_lost_link(ros, connect):
    px4 = connect()
    take_off(ros)
    px4.link_is_up, lost_s = False, px4.now_s
    ros.wait(lambda: px4.nav_state == POSITION and link_is(ros, MotorLink.IN_CONTROL)() is False)
    px4.link_is_up = True
    px4.run(3.0)
    assert max(px4.motors_s, px4.heartbeat_s) <= lost_s
    assert (px4.armed, ros.heard["status"][-1].mode) == (True, "disarmed")
    assert any(link.reason == "the link to PX4 was lost" for link in ros.heard["motor_link"])


@pytest.mark.parametrize("service", ["kill", "px4_bridge_node/kill"])
def test_kill_reaches_the_motors(ros, connect, service):
    px4 = connect()
    take_off(ros)
    assert ros.call(service).success
    px4.run(0.6)
    assert not px4.armed
    assert px4.plant.motors.speeds_rad_s.max() < 1


def test_the_rotors_stay_stopped_when_the_pilot_releases_the_kill_switch(ros, connect):
    settings = {"simulator.accelerometer.enabled": True, "px4.thr_mdl_fac": 0.3}
    px4 = connect(settings=settings)
    take_off(ros)
    px4.battery_is_low = True  # which looks the same in its status
    px4.run(0.5)
    assert ros.heard["status"][-1].mode == "hold"

    px4.battery_is_low, px4.kill_switch = False, True
    px4.run(1.0)
    px4.kill_switch = False
    px4.run(1.0)
    assert not px4.armed
    assert px4.plant.motors.speeds_rad_s.max() < 1
    assert np.isnan(px4.signals).all()  # for whoever arms it next
    assert "kill switch" in ros.heard["status"][-1].reason


def test_a_kill_just_off_the_ground_is_final_and_flickering_checks_are_no_kill(ros, connect):
    settings = {"simulator.accelerometer.enabled": True}
    px4 = connect("1.18", settings=settings, parameters=shipped_parameters("offboard"))
    px4.armings_to_refuse, ground_m = 2, px4.plant.body.position_m[2]
    ros.insist("arm")
    ros.wait(lambda: px4.refused_armings)
    px4.estimator_is_settled = False
    px4.run(0.3)
    px4.estimator_is_settled = True
    ros.wait(link_is(ros, MotorLink.IN_CONTROL))

    assert ros.call("takeoff").success
    ros.wait(lambda: px4.plant.body.position_m[2] > ground_m + 0.01)
    px4.kill_switch = True
    px4.run(0.3)
    assert not px4.armed
    ros.wait(lambda: "kill switch" in ros.heard["status"][-1].reason)


def test_it_does_not_arm_while_two_nodes_publish_commands(ros, connect):
    px4 = connect()
    rival = ros.node.create_publisher(RotorCommand, "rotor_command", 1)
    ros.wait(lambda: "(nmpc_node, test)" in ros.call("arm").message)
    assert not px4.armed
    ros.node.destroy_publisher(rival)
    ros.insist("arm")
    ros.wait(lambda: px4.armed)


def test_ekf2s_estimate_arrives_with_its_velocity_variance_and_resets(ros, connect):
    px4 = connect(settings={"px4.pose_source": "px4"})
    heard = ros.listen(Odometry, "odometry")
    ros.wait(lambda: heard)
    px4.plant.body.position_m[2], px4.plant.body.velocity_m_s[:] = 50.0, (2, 1, 0)
    px4.resets, px4.reset_shift_m = 1, np.array([5.0, 0, 0])
    ros.wait(lambda: heard[-1].header.frame_id != heard[0].header.frame_id)
    assert heard[-1].pose.pose.position.x > 4.9
    np.testing.assert_allclose(xyz(heard[-1].twist.twist.linear)[:2], [2, 1], atol=0.1)
    np.testing.assert_allclose(heard[-1].pose.covariance[:15:7], [2e-6, 1e-6, 3e-6])


def test_px4_keeps_its_position_and_the_controller_knows_when_the_bridge_dies(ros, connect):
    px4 = connect(
        preset="fast_hex", nodes=["px4_vision_node"], parameters=shipped_parameters("offboard")
    )
    ros.wait(lambda: ros.node.count_publishers("/fmu/in/vehicle_visual_odometry") == 2)
    px4.hover_by_itself(2.0)
    px4.run(0.5)
    ros.insist("take_over")
    ros.wait(link_is(ros, MotorLink.IN_CONTROL))
    px4.run(1.0)
    ros.processes.running.pop("px4_bridge_node").kill()
    px4.servos, died_s = np.ones(8), px4.now_s
    ros.wait_for_mode("disarmed")
    assert "px4_bridge_node fell silent, and PX4 has changed to land" in (
        ros.heard["status"][-1].reason
    )
    ros.wait(lambda: px4.servos[0] == 0)
    # The stamps are on PX4's clock, which is not ours.
    ros.wait(lambda: died_s < px4.visual_odometry.timestamp_sample * 1e-6 - BOOT_S < px4.now_s)
    assert px4.armed


@pytest.mark.skipif(INSTALLED, reason="px4_msgs is installed")
def test_a_missing_px4_msgs_is_named(ros, tmp_path, monkeypatch):
    (tmp_path / "px4_msgs.py").write_text("")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    ros.start("px4_bridge_node", parameters={"config": "x500"})
    assert ros.processes.running["px4_bridge_node"].wait() == 1
    assert "px4_msgs is not installed" in ros.processes.output("px4_bridge_node")


@pytest.mark.parametrize(
    ("offered", "told"),
    [
        (None, "agent"),
        ("/fmu/out/vehicle_status_v9", "branch of px4_msgs"),
        ("/uav/fmu/out/vehicle_status", "px4.prefix"),
    ],
)
def test_a_missing_topic_is_named_with_its_mend(ros, monkeypatch, offered, told):
    messages, links = load_messages(monkeypatch, "1.15"), ros.listen(MotorLink, "motor_link")
    if offered:
        ros.node.create_publisher(messages.VehicleStatus, offered, 1)
    ros.start("px4_bridge_node", parameters={"config": "x500", "use_sim_time": False})
    ros.wait(lambda: links and told in links[-1].reason)
    assert links[-1].state == MotorLink.UNAVAILABLE
    assert "/fmu/out/vehicle_status" in links[-1].reason
