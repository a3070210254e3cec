import gc

import numpy as np
import pytest

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.model.rotations import from_yaw
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.grid import Grid
from mrav_nmpc_ros.reference.trajectory import stop, straight_move

NODES_S = np.array([0.0, 0.02, 0.25, 0.5, 1.0])


def winding(seed):
    rng = np.random.default_rng(seed)
    times_s = np.arange(rng.integers(2, 40)) / 4
    turns = [from_yaw(0.8 * time_s) for time_s in times_s]
    return mrav.SampledTrajectory(
        times_s, np.sin(np.outer(times_s, rng.random(3))), quaternions=turns
    )


@pytest.mark.parametrize(
    "trajectory",
    [
        *map(winding, range(4)),
        winding(4).starting_at(1.5),
        mrav.SampledTrajectory([0], [[1, 2, 3]]),
        mrav.Trajectory(np.arange(2.0), np.ones((3, 4, rows.WIDTH)), np.ones(rows.WIDTH), True),
        stop(1, rows.moving([0, 0, 1], [2, 0, 0])),
        straight_move(0.5, np.zeros(3), np.ones(3), 1.0, 2.0),
    ],
)
def test_it_gives_the_trajectorys_own_rows_before_at_and_after_each_break(trajectory):
    grid = Grid(NODES_S)
    for start_s in np.arange(-2, 14, 1 / 8):
        expected = trajectory.sample_rows(start_s + NODES_S)
        assert grid.sample(trajectory, start_s) == pytest.approx(expected, abs=1e-12)


def test_trajectories_may_come_and_go_and_rows_are_kept():
    grid, sampled = Grid(NODES_S), []
    for seed in range(8):
        sampled.append(grid.sample(winding(seed), 0.3))
        gc.collect(0)
    for seed, own in enumerate(sampled):
        assert own == pytest.approx(winding(seed).sample_rows(0.3 + NODES_S), abs=1e-12)


def test_a_kind_of_trajectory_that_samples_itself_is_asked():
    class Raised(mrav.SampledTrajectory):
        __hash__ = None  # as in a dataclass

        def sample_rows(self, times):
            return super().sample_rows(times) + np.eye(rows.WIDTH)[2]

    assert Grid(NODES_S).sample(Raised([0.0], [[0, 0, 1]]), 0.0)[:, 2] == pytest.approx(2)
