import numpy as np
import pytest

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.model.rotations import from_yaw
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.shapes import build_reference


def shape(name, **settings):
    config = mrav.load_config("quadrotor", {"reference": {"shape": name, **settings}})
    return build_reference(config, np.array([1.0, 2.0, 3.0]), 0.0)


def test_the_chirp_is_smooth_and_peaks_as_the_paper_says():
    chirp = shape("chirp")
    sampled = chirp.sample_rows(np.arange(0, chirp.duration, 0.01))
    assert chirp.duration == pytest.approx(89.68)
    assert np.abs(sampled[:, 6]).max() == pytest.approx(5.846, abs=0.01)
    assert np.abs(np.diff(sampled[:, 3])).max() < 0.06


@pytest.mark.parametrize("name", ["circle", "figure_eight", "chirp"])
def test_shapes_start_where_the_vehicle_hovers_and_at_rest(name):
    trajectory = shape(name, chirp_window=[40, 50])
    np.testing.assert_allclose(trajectory.sample(0).position, [1, 2, 3])
    for time_s in (0, trajectory.duration):
        assert np.linalg.norm(trajectory.sample(time_s).velocity) < 1e-3
    assert not trajectory.jumps


@pytest.mark.parametrize("name", ["circle", "figure_eight"])
def test_loops_keep_their_mean_speed(name):
    velocities = shape(name, duration=60).sample_rows(np.arange(3, 57, 0.01))[:, rows.VELOCITY]
    assert np.linalg.norm(velocities, axis=1).mean() == pytest.approx(1.5, rel=0.01)


def test_missing_derivatives_are_derived_from_uneven_unix_times():
    t = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.03, 400))
    signs = np.where(np.arange(400) % 3, 1, -1)[:, None]
    trajectory = mrav.SampledTrajectory(
        1.8e9 + t, np.outer(np.sin(2 * t), [1, 0, 0]), quaternions=signs * from_yaw(3 * t)
    )
    at = trajectory.sample(1.8e9 + 4.0)
    assert at.position[0] == pytest.approx(np.sin(8), abs=1e-5)
    assert at.velocity[0] == pytest.approx(2 * np.cos(8), abs=2e-3)
    assert at.acceleration[0] == pytest.approx(-4 * np.sin(8), abs=0.05)
    assert at.body_rate[2] == pytest.approx(3, abs=1e-3)
    assert abs(at.quaternion @ from_yaw(12.0)) == pytest.approx(1)


def test_a_step_between_samples_stays_a_step():
    t = np.arange(0, 2, 0.02)
    trajectory = mrav.SampledTrajectory(t, np.outer(t > 0.99, [0.5, 0, 0]))
    sampled = trajectory.sample_rows(np.arange(0, 2, 0.003))
    assert set(sampled[:, 0]) == {0.0, 0.5}
    assert not sampled[:, 3:9].any()
    assert trajectory.jumps == [(1.0, 0.5)]


def test_it_waits_before_its_start_and_brakes_after_its_end():
    trajectory = mrav.SampledTrajectory([1, 1.1, 1.2], [[0, 0, 0], [0.2, 0, 0], [0.4, 0, 0]])
    assert not trajectory.sample(0).velocity.any()
    assert trajectory.sample(1.45).velocity[0] == pytest.approx(1.0)
    assert trajectory.sample(9).position[0] == pytest.approx(0.4 + 2**2 / (2 * 4))


def test_far_apart_samples_are_waypoints_that_end_at_rest():
    trajectory = mrav.SampledTrajectory([0, 5], [[0, 0, 0], [5, 0, 0]])
    np.testing.assert_allclose(trajectory.sample(60).position, [5, 0, 0])
    assert trajectory.sample(2.5).velocity[0] == pytest.approx(1.5)


def test_a_nan_ends_it_and_is_named():
    trajectory = mrav.SampledTrajectory([0, 1, 2], [[0, 0, 0], [1, 0, 0], [np.nan, 0, 0]])
    assert trajectory.duration == 1
    assert "sample 2 of its positions" in trajectory.defect


@pytest.mark.parametrize(
    ("times", "positions", "told"),
    [
        ([], [], "empty"),
        ([0, 1], [[0, 0, 0]], r"shape \(1, 3\)"),
        ([1, 1], np.zeros((2, 3)), "must rise"),
        ([0], "far", "not an array"),
    ],
)
def test_malformed_samples_are_refused(times, positions, told):
    with pytest.raises(mrav.InputError, match=told):
        mrav.SampledTrajectory(times, positions)
