import numpy as np
import pytest

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.feasibility import review
from mrav_nmpc_ros.reference.waypoints import waypoint_trajectory

SQUARE_M = [[0, 0, 2], [5, 0, 2], [5, 5, 2], [0, 5, 2], [0, 0, 2]]


def peak(trajectory, part):
    table = trajectory.sample_rows(np.linspace(0, trajectory.duration, 500))
    return np.linalg.norm(table[:, part], axis=1).max()


def test_the_acceleration_through_a_files_waypoints_can_be_set(tmp_path):
    np.savetxt(path := tmp_path / "square.csv", SQUARE_M, delimiter=",")
    usual, brisk = (mrav.load_trajectory(path, 1, (0, 0, 0), 20, a) for a in (2, 8))
    assert brisk.duration == pytest.approx(usual.duration / 2, rel=0.01)
    assert peak(brisk, rows.ACCELERATION) < 8.05


def test_the_fastest_pace_is_within_the_vehicle_and_its_limits():
    def fastest(vehicle, settings):
        config = mrav.load_config(vehicle, {"reference.fastest": True, **settings})
        trajectory = waypoint_trajectory(config, SQUARE_M)
        assert review(config, trajectory) == []
        return trajectory

    assert fastest("sun_racer", {}).duration < 5 < fastest("x500", {}).duration < 8
    assert peak(fastest("x500", {"limits.speed": 2}), rows.VELOCITY) == pytest.approx(2, abs=0.02)
    assert 3.0 < peak(fastest("x500", {"limits.tilt_deg": 20}), rows.ACCELERATION) < 3.6


def test_a_path_on_a_grid_is_flown_at_speed_to_its_end():
    steps = np.arange(201)
    stairs_m = 0.05 * np.column_stack([steps // 2, (steps + 1) // 2, 40 + 0 * steps])
    trajectory = waypoint_trajectory(mrav.load_config("x500"), stairs_m)
    assert trajectory.duration < 12
    np.testing.assert_allclose(trajectory.sample(99).position, stairs_m[-1], atol=1e-6)
