"""Bags whose motion capture is in a driver's own type, or under its own topic."""

import numpy as np
import pytest
from flight_logs import as_humble_records, write_mcap
from rosbags.rosbag2 import Reader, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support import run_cli
from user_files import ROOT

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.analysis.log_file import read_log
from mrav_nmpc_ros.analysis.log_poses import POSE_ROLES, measured_poses
from mrav_nmpc_ros.identification.measurements.recording import read_recording
from mrav_nmpc_ros.identification.measurements.speed_columns import SpeedOptions

STORED = ROOT / "test/released/format_1"
TIMES_S = 1 + np.arange(200) / 100
POSES = np.hstack([np.random.default_rng(0).normal(size=(200, 3)), [[0.8, 0, 0.6, 0]] * 200])
TRACKING, MOCAP4R2 = "motion_capture_tracking_interfaces/msg/", "mocap4r2_msgs/msg/"
STORE = get_typestore(Stores.ROS2_HUMBLE)
for name, fields in {
    f"{TRACKING}NamedPose": "string name; geometry_msgs/Pose pose",
    f"{TRACKING}NamedPoseArray": "std_msgs/Header header; NamedPose[] poses",
    f"{MOCAP4R2}Marker": "int8 id_type; int32 marker_index; string marker_name; "
    "geometry_msgs/Point translation",
    f"{MOCAP4R2}RigidBody": "string rigid_body_name; Marker[] markers; geometry_msgs/Pose pose",
    f"{MOCAP4R2}RigidBodies": "std_msgs/Header header; uint32 frame_number; "
    "RigidBody[] rigidbodies",
}.items():
    STORE.register(get_types_from_msg(fields.replace("; ", "\n"), name))
DRIVERS = {
    "NamedPoseArray": "/poses",
    "RigidBodies": "/rigid_bodies",
    "TransformStamped": "/vicon/{}/{}",
    "PoseStamped": "/vicon/{}/{}",
}


def new(kind, *values):
    return STORE.types[kind if "/" in kind else f"geometry_msgs/msg/{kind}"](*values)


def messages(kind, topic, header, values, bodies):
    """The last body is the vehicle. The others are 5 m from it."""
    turn, poses = new("Quaternion", *values[4:], values[3]), {}
    for body in bodies:
        poses[body] = new("Pose", new("Point", *values[:3] + 5 * (body != bodies[-1])), turn)
    if kind == "NamedPoseArray":
        each = [new(f"{TRACKING}NamedPose", *item) for item in poses.items()]
        return {topic: new(f"{TRACKING}{kind}", header, each)}
    if kind == "RigidBodies":
        markers = [new(f"{MOCAP4R2}Marker", 1, 2, "tip", new("Point", 1.0, 2.0, 3.0))]
        each = [new(f"{MOCAP4R2}RigidBody", body, markers, poses[body]) for body in bodies]
        return {topic: new(f"{MOCAP4R2}{kind}", header, 7, each)}
    return {
        topic.format(body, body): new(kind, header, pose)
        if kind == "PoseStamped"
        else new(kind, header, body, new("Transform", pose.position, turn))
        for body, pose in poses.items()
    }


def write_driver_bag(folder, log_path, kind, bodies, storage=StoragePlugin.SQLITE3, topic=None):
    """A log as a bag, with the poses as a driver sends them, and no ground truth."""
    poses = read_log(log_path, ["pose"]).topics["pose"]
    with Reader(log_path) as log, Writer(folder, version=8, storage_plugin=storage) as bag:
        for each in log.connections:
            if each.topic not in ("/pose", "/ground_truth"):
                name = each.topic.replace("/rotors", "/rotor_state")
                copy = bag.add_connection(
                    name, each.msgtype, msgdef=each.msgdef.data, rihs01="RIHS01_" + "0" * 64
                )
                for _, time_ns, data in log.messages([each]):
                    bag.write(copy, time_ns, data)
        opened = {}
        for time_ns, stamped in zip(poses.times_ns, poses.messages, strict=True):
            p, q = stamped.pose.position, stamped.pose.orientation
            values = np.array([p.x, p.y, p.z, q.w, q.x, q.y, q.z])
            sent = messages(kind, topic or DRIVERS[kind], stamped.header, values, bodies)
            for name, message in sent.items():
                if name not in opened:
                    opened[name] = bag.add_connection(name, message.__msgtype__, typestore=STORE)
                bag.write(opened[name], time_ns, STORE.serialize_cdr(message, message.__msgtype__))
    return folder


@pytest.fixture(scope="module")
def log_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "flight.mcap"
    write_mcap(path, mrav.load_config("quadrotor"), TIMES_S, POSES, np.full((200, 4), 300.0))
    return path


def poses_of(path, body, settings=None):
    config = mrav.load_config("quadrotor", {"mocap.body": body, **(settings or {})})
    poses, notes = measured_poses(read_log(path, POSE_ROLES), config)
    return poses, " ".join(notes)


@pytest.mark.parametrize("storage", [*StoragePlugin, "humble"])
@pytest.mark.parametrize("kind", DRIVERS)
def test_the_vehicle_is_found_by_name_among_others(log_path, tmp_path, kind, storage):
    plugin = StoragePlugin.SQLITE3 if storage == "humble" else storage
    folder = write_driver_bag(tmp_path / "bag", log_path, kind, ["uav2", "wand", "uav"], plugin)
    if storage == "humble":
        as_humble_records(folder)
    for path in (folder, *folder.glob("bag.*")):
        poses, told = poses_of(path, "uav")
        np.testing.assert_allclose(poses, np.c_[TIMES_S, POSES], rtol=1e-12)
        assert "Motion capture is read from" in told


def test_the_name_chooses_among_vrpn_mocaps_topics(log_path, tmp_path):
    topic = "/vrpn_mocap/{}/pose"
    path = write_driver_bag(tmp_path / "bag", log_path, "PoseStamped", ["wand", "uav"], topic=topic)
    np.testing.assert_allclose(poses_of(path, "uav")[0][:, 1:], POSES, rtol=1e-12)


@pytest.mark.parametrize("kind", ["NamedPoseArray", "RigidBodies", "TransformStamped"])
def test_a_sole_body_needs_no_name_and_is_converted_as_in_flight(log_path, tmp_path, kind):
    path = write_driver_bag(tmp_path / "bag", log_path, kind, ["uav"])
    poses, _ = poses_of(path, "", {"mocap.axes": "y_up", "mocap.delay": 0.25})
    expected = np.c_[TIMES_S - 0.25, POSES[:, [0, 2, 1]] * [1, -1, 1]]
    np.testing.assert_allclose(poses[:, :4], expected, atol=1e-12)


@pytest.mark.parametrize(("body", "cause"), [("", "not clear which"), ("drone", "fits none")])
@pytest.mark.parametrize("kind", DRIVERS)
def test_no_body_is_guessed_and_those_there_are_named(log_path, tmp_path, kind, body, cause):
    path = write_driver_bag(tmp_path / "bag", log_path, kind, ["wand", "uav"])
    config = mrav.load_config("quadrotor", {"mocap.body": body})
    with pytest.raises(mrav.InputError, match=f"neither a pose.*wand'.*uav'.*{cause}.*mocap.body"):
        read_recording(path, config, SpeedOptions())


def test_a_lone_pose_under_an_unknown_name_is_not_taken_for_the_vehicles(log_path, tmp_path):
    path = write_driver_bag(tmp_path / "bag", log_path, "PoseStamped", ["uav"], topic="/setpoint")
    poses, told = poses_of(path, "")
    assert len(poses) == 0
    assert "'/setpoint'" in told


@pytest.mark.parametrize("kind", ["NamedPoseArray", "RigidBodies", "TransformStamped"])
def test_the_report_is_that_of_the_same_poses_on_the_controllers_own_topic(tmp_path, kind):
    def report(name, kind, bodies, topic=None):
        path = write_driver_bag(tmp_path / name, STORED / "flight.mcap", kind, bodies, topic=topic)
        status, result = run_cli("report", path, "--config", STORED / "vehicle.yaml")
        assert status == 0
        del result["report"]
        return result.pop("notes"), result

    _, expected = report("own", "PoseStamped", ["uav"], "/pose")
    assert report("driver", kind, ["uav"])[1] == expected
    notes, from_estimate = report("unclear", kind, ["wand", "uav"])
    assert from_estimate != expected
    assert "own estimate stands in" in " ".join(notes)
