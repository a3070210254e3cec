import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, Transform, Twist
from mrav_nmpc_ros.msg import RotorCommand, RotorState
from nodes.harness import trajectory_message
from rclpy.serialization import deserialize_message, serialize_message

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.nodes.topics.cdr import (
    CommandWriter,
    read_imu,
    read_points,
    read_pose,
    read_rotor_state,
)
from mrav_nmpc_ros.nodes.topics.messages import (
    gyro_message,
    set_pose,
    set_specific_force,
    set_stamp,
    set_wxyz,
    set_xyz,
)


@pytest.mark.parametrize("seed", range(40))
def test_it_reads_what_ros_serialises_whatever_the_padding(seed):
    rng = np.random.default_rng(seed)
    count, has_twists = rng.integers(1, 6), rng.random(2) < 0.6
    times_s, values = rng.uniform(0, 9, count), rng.normal(size=(count, 13))
    message = trajectory_message(times_s, values[:, :3])
    set_stamp(message.header.stamp, 1.8e9 + 0.25)
    message.header.frame_id = "w" * rng.integers(9)
    message.joint_names = ["j" * rng.integers(9) for _ in range(rng.integers(3))]
    for point, row in zip(message.points, values, strict=True):
        set_wxyz(point.transforms[0].rotation, row[3:7])
        point.transforms += [Transform()] * rng.integers(2)
        for field, is_there, linear in zip(
            ("velocities", "accelerations"), has_twists, (row[7:10], row[10:]), strict=True
        ):
            if is_there:
                setattr(point, field, [Twist() for _ in range(rng.integers(1, 3))])
                set_xyz(getattr(point, field)[0].linear, linear)

    points = read_points(serialize_message(message), 10)
    assert points.stamp_s == 1.8e9 + 0.25
    np.testing.assert_allclose(points.from_start_s, times_s, atol=1e-9)
    np.testing.assert_array_equal(
        np.hstack([points.positions_m, points.quaternions]), values[:, :7]
    )
    for twists, is_there, linear in zip(
        (points.velocities, points.accelerations),
        has_twists,
        (values[:, 7:10], values[:, 10:]),
        strict=True,
    ):
        assert np.array_equal(twists[:, :3], linear) if is_there else twists is None


def test_what_cannot_be_used_is_named():
    message = trajectory_message([0, 1, 2], np.zeros((3, 3)))
    whole = serialize_message(message)
    message.points[1].transforms = []
    for data, limit, told in [
        (whole, 2, "3 points"),
        (whole[:80], 9, "cut short"),
        (serialize_message(message), 9, "transform"),
    ]:
        with pytest.raises(mrav.InputError, match=told):
            read_points(data, limit)


@pytest.mark.parametrize("length", range(10))
def test_samples_are_read_whatever_the_length_of_their_frame(length):
    imu, pose = gyro_message("f" * length), PoseStamped()
    set_stamp(imu.header.stamp, 1.8e9 + 0.5)
    set_xyz(imu.angular_velocity, [1, 2, 3])
    pose.header = imu.header
    set_pose(pose.pose, [4, 5, 6], [7, 8, 9, 10])
    assert read_imu(serialize_message(imu)) == (1.8e9 + 0.5, (1, 2, 3), None)
    assert read_pose(serialize_message(pose)) == (1.8e9 + 0.5, (4, 5, 6), (7, 8, 9, 10))
    assert np.isnan(read_imu(serialize_message(imu)[:40])[1]).all()
    set_specific_force(imu, [0, 0, 9.8])
    assert read_imu(serialize_message(imu)) == (1.8e9 + 0.5, (1, 2, 3), (0, 0, 9.8))


def test_an_acceleration_that_is_zero_or_marked_absent_is_not_read():
    imu = gyro_message("f")
    set_xyz(imu.linear_acceleration, [1, 2, 3])
    assert read_imu(serialize_message(imu))[2] is None
    for force_m_s2, covariance in (([0, 0, 0], 0), (None, -1)):
        set_specific_force(imu, force_m_s2)
        assert imu.linear_acceleration_covariance[0] == covariance
        assert read_imu(serialize_message(imu))[2] is None


@pytest.mark.parametrize("length", range(9))
@pytest.mark.parametrize(("rotors", "servos"), [(4, 0), (3, 1), (12, 2)])
def test_rotor_messages_agree_with_ros_whatever_the_padding(length, rotors, servos):
    speeds, angles = np.arange(rotors) + 100.5, np.arange(servos) - 0.25
    state = RotorState(speeds=speeds.tolist(), tilt_angles=angles.tolist())
    state.header.frame_id = "f" * length
    set_stamp(state.header.stamp, 1.8e9 + 0.5)
    assert read_rotor_state(serialize_message(state)) == (1.8e9 + 0.5, tuple(speeds), tuple(angles))
    assert read_rotor_state(serialize_message(state)[:36])[1] == ()

    expected = RotorCommand(
        header=state.header, speeds=state.speeds, tilt_angles=state.tilt_angles, mode="track"
    )
    set_stamp(expected.sample_stamp, 1.8e9 + 0.25)
    command = mrav.Command(speeds, angles, mrav.Mode.TRACK, 1.8e9 + 0.25)
    data = CommandWriter("f" * length, rotors, servos).write(1.8e9 + 0.5, command, "track")
    assert deserialize_message(data, RotorCommand) == expected
