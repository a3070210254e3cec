"""Wrong derivatives are mended and noted. Honest discontinuities are neither."""

import re

import numpy as np
import pytest
from user_files import table_text, written

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.model.rotations import from_yaw
from mrav_nmpc_ros.reference import rows

FIELDS = {
    "velocities": (rows.VELOCITY, "velocity"),
    "accelerations": (rows.ACCELERATION, "acceleration"),
    "body_rates": (rows.BODY_RATE, "body rate"),
    "angular_accelerations": (rows.ANGULAR_ACCELERATION, "angular acceleration"),
}
X, Z = np.eye(3)[[0, 2]]


def circle(t):
    around = np.column_stack([np.cos(t), np.sin(t), 0 * t])
    return {
        "positions": 1.5 * around,
        "velocities": 1.5 * np.cross(Z, around),
        "accelerations": -1.5 * around,
        "quaternions": from_yaw(np.sin(t)),
        "body_rates": np.outer(np.cos(t), Z),
        "angular_accelerations": np.outer(-np.sin(t), Z),
    }


def at_samples(trajectory, t):
    """From its last instant on, it brakes."""
    return trajectory.sample_rows(np.minimum(t, t[-1] - 1e-12))


def differenced(t, positions_m):
    velocities = np.gradient(positions_m, t, axis=0)
    return velocities, np.gradient(velocities, t, axis=0)


def assert_untouched(t, positions_m, velocities, accelerations):
    trajectory = mrav.SampledTrajectory(t, positions_m, velocities, accelerations)
    assert trajectory.notes == []
    given = np.hstack([positions_m, velocities, accelerations])
    np.testing.assert_allclose(at_samples(trajectory, t)[:, rows.TRANSLATION], given, atol=1e-8)
    assert mrav.SampledTrajectory(t, positions_m).notes == []


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("spacing_s", [0.001, 0.01, 0.1, 0.5])
def test_a_wrong_sample_is_mended_and_named_wherever_it_is(field, spacing_s):
    t, (where, name) = spacing_s * np.arange(40), FIELDS[field]
    for axis, (at, error) in enumerate([(0, 400), (20, -1e9), (39, -150), (1, 1e4), (38, 150)]):
        given, axis = circle(t), axis % 3
        given[field][at, axis] += error
        trajectory = mrav.SampledTrajectory(t, **given)
        (note,) = trajectory.notes
        value = given[field][at, axis]
        assert f"At {t[at]:.3f} s the {name} in {'xyz'[axis]} is {value:.4g} " in note
        mended = at_samples(trajectory, t)[:, where]
        np.testing.assert_allclose(mended, circle(t)[field], atol=1.2 * spacing_s)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_a_few_wrong_samples_in_a_row_are_one_note(count):
    t = np.arange(18) / 10
    given = circle(t)
    given["velocities"][7 : 7 + count] += np.outer([30, -8, 50, 50, -20][:count], [1, -1, 1])
    trajectory = mrav.SampledTrajectory(t, **given)
    assert [f"with {count - 1} more" in note for note in trajectory.notes] == [True]
    mended = at_samples(trajectory, t)[:, rows.VELOCITY]
    np.testing.assert_allclose(mended, circle(t)["velocities"], atol=0.1)


def test_many_wrong_samples_are_all_mended_in_a_few_notes():
    t = np.arange(9000) / 100
    given = circle(t)
    given["accelerations"][::100, 0] = 400
    trajectory = mrav.SampledTrajectory(t, **given)
    assert (len(trajectory.notes), "87 more" in trajectory.notes[-1]) == (4, True)
    assert np.abs(at_samples(trajectory, t)[:, rows.ACCELERATION]).max() < 1.6


@pytest.mark.parametrize("given", [0, 1, 2])
@pytest.mark.parametrize("spacing_s", [0.0002, 0.001, 0.004])
def test_a_seam_stays_out_of_the_derivatives_whoever_takes_them(spacing_s, given):
    t = spacing_s * np.arange(400)
    positions_m = circle(t)["positions"] + np.outer(t >= t[200], 4e-4 * X)
    trajectory = mrav.SampledTrajectory(t, positions_m, *differenced(t, positions_m)[:given])
    assert any(re.search(r"seam in x of 0\.[34]\d? mm", note) for note in trajectory.notes)
    between_s = np.linspace(t[5], t[-5], 4000)
    sampled, true = trajectory.sample_rows(between_s), circle(between_s)
    np.testing.assert_allclose(sampled[:, rows.VELOCITY], true["velocities"], atol=0.05)
    np.testing.assert_allclose(sampled[:, rows.ACCELERATION], true["accelerations"], atol=3)


def test_a_seam_in_the_attitude_stays_out_of_the_body_rate():
    t = np.arange(400) / 1000
    attitudes = from_yaw(t + 0.002 * (t > 0.2))
    trajectory = mrav.SampledTrajectory(t, np.zeros((400, 3)), quaternions=attitudes)
    assert ["attitude has a seam in z of 2 mrad" in note for note in trajectory.notes] == [True]
    np.testing.assert_allclose(at_samples(trajectory, t)[:, rows.BODY_RATE] - Z, 0, atol=1e-6)


@pytest.mark.parametrize("spacing_s", [0.001, 0.01, 0.05, 0.25])
@pytest.mark.parametrize("lasting", [2, 3, 10])
def test_bang_bang_accelerations_pass(spacing_s, lasting):
    t = spacing_s * np.arange(60 + 2 * lasting)
    a = np.outer(np.repeat([0, 20, -20, 0], [30, lasting, lasting, 30]), X)
    v = spacing_s * (np.cumsum(a, axis=0) - a)
    moves_m = spacing_s * (v + a * spacing_s / 2)
    assert_untouched(t, np.cumsum(moves_m, axis=0) - moves_m, v, a)


@pytest.mark.parametrize("spacing_s", [0.001, 0.01, 0.1])
def test_corners_steps_and_sudden_stops_pass(spacing_s):
    t = spacing_s * np.arange(100)
    corner_m, none = np.outer(2 * np.abs(t - t[50]), X), np.zeros((100, 3))
    assert_untouched(t, corner_m, *differenced(t, corner_m))
    assert_untouched(t, corner_m, np.outer(np.where(t < t[50], -2, 2), X), none)
    assert_untouched(t, np.outer(t > t[50], 0.3 * X), none, none)
    assert_untouched(t, np.outer(t, X), np.outer((t > 0) & (t < t[-1]), X), none)


def test_waypoints_that_stop_pass():
    t, none = np.arange(8.0), np.zeros((8, 3))
    assert_untouched(t, np.outer(t > 3, 2 * X), none, np.outer(12 * (t == 3) - 12 * (t == 4), X))
    assert_untouched(t, np.outer(t, X), np.outer(t != 4, X), none)


@pytest.mark.parametrize("seed", range(5))
def test_noise_and_rounding_pass(seed):
    t, rng = np.arange(3000) / 100, np.random.default_rng(seed)
    positions_m, velocities, accelerations, *_ = circle(t).values()
    noise = rng.normal(size=(3, 3000, 3))
    assert_untouched(t, positions_m, velocities + 0.2 * noise[0], accelerations + 5 * noise[1])
    for measured_m in (positions_m + 1e-3 * noise[2], positions_m.round(3)):
        assert_untouched(t, measured_m, *differenced(t, measured_m))


@pytest.mark.parametrize("count", [30, 1000])
@pytest.mark.parametrize(("column", "value"), [(4, 400), (9, -400), (5, 1e9)])
def test_a_file_keeps_its_other_samples(tmp_path, count, column, value):
    t = np.arange(count) / 100
    table = np.column_stack([t, *list(circle(t).values())[:3]])
    table[15, column] = value
    path = written(tmp_path, table_text("t,x,y,z,vx,vy,vz,ax,ay,az", table))
    _units, note = mrav.load_trajectory(path).notes
    assert note.startswith("At 0.150 s")
    assert f"is {value:.4g} m/s" in note
