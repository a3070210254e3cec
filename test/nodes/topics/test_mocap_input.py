"""The drivers' packages are optional, so their messages are serialised by rosbags."""

import sys
from importlib.machinery import ModuleSpec
from types import SimpleNamespace

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from rclpy.serialization import serialize_message
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.nodes.topics import mocap_input
from mrav_nmpc_ros.nodes.topics.messages import set_stamp, set_wxyz, set_xyz

LAYOUTS = {
    "NamedPose": "string name; geometry_msgs/Pose pose",
    "NamedPoseArray": "std_msgs/Header header; NamedPose[] poses",
    "Marker": "int8 id_type; int32 marker_index; string marker_name; geometry_msgs/Point point",
    "RigidBody": "string rigid_body_name; Marker[] markers; geometry_msgs/Pose pose",
    "RigidBodies": "std_msgs/Header header; uint32 frame_number; RigidBody[] rigidbodies",
}
STORE = get_typestore(Stores.ROS2_HUMBLE)
for kind, fields in LAYOUTS.items():
    STORE.register(get_types_from_msg(fields.replace("; ", "\n"), f"driver/msg/{kind}"))
DRIVERS = [
    ("motion_capture_tracking_interfaces", "/poses"),
    ("mocap4r2_msgs", "/rigid_bodies"),
    ("mocap_msgs", "/rigid_bodies"),
]


def new(kind, *values):
    return next(made for name, made in STORE.types.items() if name.endswith(f"/{kind}"))(*values)


def frame(topic, bodies, rng):
    """`bodies` has x, y, z, and then the quaternion as ROS orders it."""
    header = new("Header", new("Time", 100, 500_000_000), "w" * rng.integers(9))
    poses = {
        name: STORE.types["geometry_msgs/msg/Pose"](new("Point", *v[:3]), new("Quaternion", *v[3:]))
        for name, v in bodies.items()
    }
    if topic == "/poses":
        message = new("NamedPoseArray", header, [new("NamedPose", *each) for each in poses.items()])
    else:
        # Markers may be named as bodies are.
        marker, point = STORE.types["driver/msg/Marker"], new("Point", 1.0, 2.0, 3.0)
        markers = [marker(1, 2, name, point) for name in ("", "12", "a long name")]
        each = [new("RigidBody", n, markers[: rng.integers(4)], pose) for n, pose in poses.items()]
        message = new("RigidBodies", header, 7, each)
    return bytes(
        STORE.serialize_cdr(message, message.__msgtype__, little_endian=rng.random() < 0.8)
    )


@pytest.fixture
def subscribe(monkeypatch):
    def subscribe(package, settings):
        module = SimpleNamespace(__spec__=ModuleSpec("", None), NamedPoseArray=1, RigidBodies=2)
        monkeypatch.setitem(sys.modules, f"{package}.msg", module)
        monkeypatch.setattr(mocap_input, "find_spec", lambda name: name == package)
        node = SimpleNamespace(topics={}, poses=[], warnings=[], resolve_topic_name=str)
        node.config, node.warn_once = mrav.load_config("quadrotor", settings), node.warnings.append
        node.create_subscription = lambda _, topic, on, *__, **___: node.topics.update({topic: on})
        mocap_input.subscribe_to_mocap(node, lambda *pose, **_: node.poses.append(np.hstack(pose)))
        return node

    return subscribe


@pytest.mark.parametrize(("package", "topic"), DRIVERS)
def test_the_body_is_found_by_name_whatever_comes_before_it(subscribe, package, topic):
    node, rng = subscribe(package, {"mocap.body": 12}), np.random.default_rng(0)
    for _ in range(50):
        names = rng.permutation(["12", "1", "123", "", "crazyflie"]).tolist()
        bodies = {name: rng.normal(size=7) for name in names}
        node.topics[topic](frame(topic, bodies, rng))
        assert node.poses.pop().tolist() == [100.5, *bodies["12"][[0, 1, 2, 6, 3, 4, 5]]]
    assert (node.poses, node.warnings) == ([], [])


@pytest.mark.parametrize(("package", "topic"), DRIVERS[:2])
def test_a_wrong_name_is_told_with_the_names_there_are(subscribe, package, topic):
    node, rng = subscribe(package, {"mocap.body": "uav"}), np.random.default_rng(0)
    data = frame(topic, {"uav1": np.ones(7), "wand": np.ones(7)}, rng)
    for _ in range(200):
        node.topics[topic](data)
    assert node.warnings == [f"{topic} has no body 'uav' (mocap.body). It has: uav1, wand."]

    data = frame(topic, {"wand": np.ones(7), "uav": np.ones(7)}, rng)
    for size in range(len(data)):
        node.topics[topic](data[:size])
    assert node.poses == []


def test_without_a_drivers_package_it_says_what_to_install(subscribe):
    (warning,) = subscribe("other", {"mocap.body": "uav"}).warnings
    assert "neither motion_capture_tracking_interfaces nor mocap4r2_msgs" in warning
    assert set(subscribe("mocap4r2_msgs", {}).topics) == {"pose", "odometry", "transform"}


def test_a_transform_is_converted_as_a_pose_is(subscribe):
    node = subscribe("other", {"mocap.axes": "y_up", "mocap.delay": 0.25})
    for length in range(9):
        message = TransformStamped(child_frame_id="c" * length)
        set_stamp(message.header.stamp, 100.5)
        set_xyz(message.transform.translation, (1, 2, 3))
        set_wxyz(message.transform.rotation, (0.6, 0, 0.8, 0))
        node.topics["transform"](serialize_message(message))
        np.testing.assert_allclose(node.poses.pop(), [100.25, 1, -3, 2, 0.6, 0, 0, 0.8], atol=1e-12)
