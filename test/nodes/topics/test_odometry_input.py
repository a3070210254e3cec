import numpy as np
import pytest
from nav_msgs.msg import Odometry
from transforms3d.euler import euler2quat
from transforms3d.quaternions import quat2mat

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.estimation.mocap import MocapFrames
from mrav_nmpc_ros.estimation.odometry_message import OdometryReader
from mrav_nmpc_ros.nodes.topics.messages import set_pose, set_xyz

MOUNTED = {"axes": "y_up", "center_of_mass": [0.3, 0, -0.1], "body_attitude_deg": [0, 20, 90]}


def reader_of(**settings):
    return OdometryReader(MocapFrames(mrav.load_config("quadrotor", {"mocap": settings})))


@pytest.mark.parametrize("settings", [{}, MOUNTED])
@pytest.mark.parametrize("is_in_world", [False, True])
def test_the_velocity_is_the_centre_of_masss_in_whichever_frame_the_twist_is(settings, is_in_world):
    reader, message, rows = reader_of(**settings), Odometry(), []
    for t in np.arange(0, 3, 0.05):
        attitude, velocity = euler2quat(0, 0, 2 + 0.5 * t), np.array([np.cos(t), 0.5, 0])
        set_pose(message.pose.pose, [np.sin(t) + (t > 1.99), 0.5 * t, 1], attitude)  # it jumps
        set_xyz(
            message.twist.twist.linear, velocity if is_in_world else velocity @ quat2mat(attitude)
        )
        set_xyz(message.twist.twist.angular, [0, 0, 0.5])
        position_m, _, details = reader.read(t, message)
        rows.append([position_m, details["velocity"]])
    positions_m, velocities_m_s = np.swapaxes(rows, 0, 1)
    errors_m_s = np.linalg.norm(np.gradient(positions_m, 0.05, axis=0) - velocities_m_s, axis=1)
    assert np.delete(errors_m_s, [0, 39, 40, -1]).max() < 0.01


def test_variances_are_turned_and_scaled_and_zeros_are_not_given():
    reader, message = reader_of(axes="y_up", scale=0.001), Odometry()
    assert list(reader.read(0.0, message)[2].values()) == [None, None, None, 0]
    message.pose.covariance[::7] = [1e6, 2e6, 3e6, 4, 5, 6]
    details = reader.read(0.1, message)[2]
    assert details["position_variance"] == pytest.approx((1, 3, 2))
    assert details["attitude_variance"] == pytest.approx((4, 6, 5))
    message.pose.covariance[0] = message.twist.twist.linear.x = np.nan
    details = reader.read(0.2, message)[2]
    assert (details["position_variance"], details["velocity"]) == (None, None)


def test_each_change_of_frame_counts_as_a_reset():
    reader, message, counts = reader_of(), Odometry(), []
    for message.header.frame_id in ("ekf2_255", "ekf2_255", "ekf2_0"):
        counts.append(reader.read(0.0, message)[2]["reset_counter"])
    assert counts == [0, 0, 1]
