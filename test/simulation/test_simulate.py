"""`simulate`, with a callback or a controller of the user's own, and the examples."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from support import run_cli
from transforms3d.quaternions import quat2mat

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.simulation.runner import attempt_scenario
from mrav_nmpc_ros.simulation.scenario import load_scenario

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def hover(tmp_path):
    path = tmp_path / "hover.yaml"
    path.write_text(
        "vehicle: quadrotor\nstart: air\nduration: 0.6\nreference: {shape: hover}\n"
        "simulator: {start_position: [0, 0, 1]}"
    )
    return path


def test_a_seed_decides_the_flight(hover):
    first, again, other = (mrav.simulate(hover, seed=seed) for seed in (1, 1, 2))
    assert first.outcome == "flying"
    assert len({len(column) for column in first.columns.values()}) == 1
    np.testing.assert_array_equal(first.columns["x_m"], again.columns["x_m"])
    assert not np.array_equal(first.columns["x_m"], other.columns["x_m"])


def test_a_callback_sees_each_cycle_and_may_command(hover):
    steps = []

    def on_step(step):
        steps.append(step)
        if step.time_s > 0.2:
            step.pilot.kill("on purpose")

    flight = mrav.simulate(hover, on_step=on_step)
    assert (flight.outcome, "on purpose" in flight.reason) == ("crashed", True)
    assert flight.impact_speed_m_s == pytest.approx((2 * 9.81 * 0.9) ** 0.5, rel=0.15)
    times_s, heights_m = np.array([(step.time_s, step.position_m[2]) for step in steps]).T
    np.testing.assert_allclose(np.diff(times_s), 1 / flight.config["controller.rate"])
    after = flight.columns["time_s"] > 0
    told_m = np.interp(flight.columns["time_s"][after], times_s, heights_m)
    np.testing.assert_allclose(told_m, flight.columns["z_m"][after], atol=1e-9)


@pytest.mark.parametrize("scenario", ["leads_swapped", "poses_in_millimetres"])
def test_a_take_off_that_fails_is_an_outcome_with_a_report(scenario, tmp_path):
    status, result = run_cli("sim", scenario, "--out", tmp_path)
    assert (status, result["outcome"], result["crashed"]) == (1, "stopped", False)
    assert re.search("swapped|millimetres", result["error"])
    assert Path(result["report"]).exists()


def test_obstacles_are_recorded_where_they_move(hover):
    def on_step(step):
        if not step.pilot.obstacles:
            step.pilot.set_obstacles([mrav.Obstacle([5, 0, 1], 0.2, [1, 0, 0], axis=[0, 1, 0])])

    statuses = attempt_scenario(load_scenario(hover), on_step).record.statuses
    (shape,) = statuses.shapes[-1]
    assert shape.position_m == pytest.approx((5 + statuses.times_s[-1], 0, 1), abs=0.01)
    assert quat2mat(shape.quaternion)[:, 2] == pytest.approx([0, 1, 0])


def test_an_autopilot_of_the_users_own_flies_as_ours_does(hover):
    ours, theirs = mrav.simulate(hover), mrav.simulate(hover, controller=mrav.Autopilot)
    np.testing.assert_array_equal(ours.columns["z_m"], theirs.columns["z_m"])


class Constant:
    def __init__(self, speeds):
        self.speeds = speeds

    def step(self, now):
        return self.speeds


def test_a_controller_needs_nothing_but_a_step(hover):
    flight = mrav.simulate(hover, controller=Constant([0, 0, 0, 0]))
    assert flight.outcome == "crashed"
    assert np.isnan(flight.columns["estimated_x_m"]).all()


class Deaf(Constant):
    def on_pose(self, position):
        pass


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ({"controller": "pid"}, r"method step\(now\)"),
        ({"controller": lambda now, state: 0}, r"method step\(now\)"),
        ({"controller": Constant([1, 2, 3])}, "must return 4 finite numbers"),
        ({"controller": Constant([np.nan] * 4)}, "must return 4 finite numbers"),
        ({"controller": Constant(None)}, "returned None"),
        ({"controller": Deaf([0] * 4)}, r"on_pose must take \(stamp, position, quaternion\)"),
        ({"on_step": lambda time, pilot: None}, "one argument"),
        ({"overrides": ["controller.rate=100"]}, "overrides"),
        ({"seed": "one"}, "seed"),
    ],
)
def test_what_does_not_fit_is_named(hover, arguments, told):
    with pytest.raises(mrav.InputError, match=told):
        mrav.simulate(hover, **arguments)


def errors_mm(example, capsys):
    runpy.run_path(str(EXAMPLES / example))
    return list(map(float, re.findall(r"landed, (\S+) mm", capsys.readouterr().out)))


def test_the_example_that_sweeps_a_weight(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    low, middle, high = errors_mm("sweep_weight.py", capsys)
    assert low > middle > high
    assert (tmp_path / "sweep_weight.png").read_bytes().startswith(b"\x89PNG")


def test_the_example_with_a_controller_of_its_own(capsys):
    plain, ours = errors_mm("own_controller.py", capsys)
    assert ours < plain < 300
