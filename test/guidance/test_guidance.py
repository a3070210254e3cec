"""From task to horizon, with no flight."""

from dataclasses import replace

import numpy as np
import pytest
from situations import NOW_S, hover_estimate

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.guidance.guidance import Guidance
from mrav_nmpc_ros.guidance.task import Task

CONFIG = mrav.load_config(
    "quadrotor", {"controller.command_delay": 0, "controller.first_step": 0.1}
)


def goal(position_m, **rest):
    return Task(mrav.SampledTrajectory([0], [position_m]), NOW_S, **rest)


def horizon(guidance, task, after_s=0.0, **changes):
    return guidance.horizon(
        task, hover_estimate(CONFIG, NOW_S + after_s, **changes), NOW_S + after_s
    )


def test_a_goal_within_the_leash_passes_unchanged():
    result = horizon(Guidance(CONFIG), goal([0.69, 0, 2]))
    assert result.has_joined
    np.testing.assert_array_equal(result.rows[:, :3], [[0.69, 0, 2]] * 11)


def test_a_far_goal_starts_at_the_vehicle_and_is_approached_at_the_set_speed():
    result = horizon(Guidance(CONFIG), goal([10, 0, 2]))
    assert not result.has_joined
    np.testing.assert_allclose(result.rows[0, :6], [0, 0, 2, 0, 0, 0], atol=1e-12)
    assert result.rows[:, 3].max() == pytest.approx(1.5)


def test_an_approach_carries_on_through_a_replacement_but_not_into_a_new_engagement():
    guidance, task = Guidance(CONFIG), goal([10, 0, 2])
    expected = horizon(guidance, task).rows[5]
    np.testing.assert_allclose(horizon(guidance, replace(task), 0.5).rows[0], expected)
    assert horizon(guidance, goal([10, 0, 2]), 0.5).rows[0, 0] == pytest.approx(0)


def test_a_climb_starts_on_the_ground_and_joins_its_goal():
    guidance, task = Guidance(CONFIG), goal([0, 0, 3], climb_m=1.0)
    assert horizon(guidance, task).rows[0, 2] == pytest.approx(2)
    assert horizon(guidance, task, 1.6, position_m=[0, 0, 3]).has_joined


def test_a_descent_sinks_for_ever_and_stays_on_the_leash():
    guidance, task = Guidance(CONFIG), goal([0, 0, 2], descent_m_s=0.4)
    assert horizon(guidance, task).rows[-1, 5] == pytest.approx(-0.4)
    held_up = horizon(guidance, task, 100.0).rows
    assert (held_up[0, 2], held_up[-1, 5]) == pytest.approx((2, -0.4))


@pytest.mark.parametrize(("behind_m", "has_joined"), [(1.5, True), (1.7, False)])
def test_a_fast_reference_that_is_being_followed_may_lead_by_more_than_the_leash(
    behind_m, has_joined
):
    t = np.arange(0, 4, 0.01)
    task = Task(mrav.SampledTrajectory(t, np.outer(4 * t, [1, 0, 0]) + [0, 0, 2]), NOW_S)
    guidance = Guidance(CONFIG)
    assert horizon(guidance, task).has_joined
    assert horizon(guidance, task, 1.0, position_m=[4 - behind_m, 0, 2]).has_joined == has_joined


def test_a_stretch_beyond_the_vehicle_is_waited_out():
    t = np.arange(0, 4, 0.01)
    dash = np.outer(10 * np.sin(np.pi * np.clip((t - 0.5) / 0.2, 0, 1)) ** 2, [1, 0, 0])
    guidance, task = Guidance(CONFIG), Task(mrav.SampledTrajectory(t, dash + [0, 0, 2]), NOW_S)
    result = horizon(guidance, task)
    assert result.is_waiting
    np.testing.assert_allclose(result.rows[:, :3], [[0, 0, 2]] * 11)
    assert not horizon(guidance, task, 1.1).is_waiting


@pytest.mark.parametrize(("shift_m", "has_joined"), [(0.01, True), (0.5, False)])
def test_a_stream_keeps_the_lead_of_a_fast_reference_unless_it_leaps(shift_m, has_joined):
    def preview(shift_m):
        return mrav.SampledTrajectory([0, 9], [[0, shift_m, 2], [90, shift_m, 2]], [[10, 0, 0]] * 2)

    guidance, task = Guidance(CONFIG), Task(preview(0), NOW_S)
    assert horizon(guidance, task, velocity_m_s=[10, 0, 0]).has_joined
    behind = {"position_m": [8, 0, 2], "velocity_m_s": [10, 0, 0]}
    result = horizon(guidance, replace(task, trajectory=preview(shift_m)), 1.0, **behind)
    assert result.has_joined == has_joined
