import numpy as np
import pytest
from transforms3d.quaternions import axangle2quat

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.diagnosis.set_up.response import ResponseCheck


@pytest.mark.parametrize(("seen_axis", "may_be_y_up"), [([0, 0, 1], False), ([0, 1, 0], True)])
def test_a_drift_along_y_is_no_climb_if_gyro_and_poses_agree_on_up(seen_axis, may_be_y_up):
    config = mrav.load_config("quadrotor")
    check, speeds_rad_s = ResponseCheck(config), config.platform.hover_speeds_rad_s
    check.restart([0, 0, 0, 1, 0, 0, 0], speeds_rad_s, np.zeros(3))
    for time_s in np.arange(0, 0.4, 0.01):
        check.add_gyro([0, 0, 0.5 * np.sin(20 * time_s)])
        turn = axangle2quat(seen_axis, 0.025 * (1 - np.cos(20 * time_s)))
        check.add_pose([0, 0.06 * time_s, 0, *turn])
        check.add_command(time_s, speeds_rad_s)
    assert check.verdict.may_climb_unseen == may_be_y_up
