import io
import math
from pathlib import Path

import numpy as np
import pytest
from support import run_cli
from user_files import run_json, shared, table_text, written

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.identification.limits.bench_run import BenchRun
from mrav_nmpc_ros.identification.limits.ramp_plan import plan_ramps

CONFIG = mrav.load_config("tilt_hex")
ACTUATOR = CONFIG.platform.rotors[0].actuator
PLAN = plan_ramps(ACTUATOR)


def test_the_plan_is_the_papers():
    np.testing.assert_allclose(PLAN.set_points_rad_s / math.tau, range(30, 91, 10))
    np.testing.assert_allclose(PLAN.slopes_rad_s2 / math.tau, range(20, 301, 10))
    speeds_hz = PLAN.corners()[1] / math.tau
    assert (speeds_hz.min(), speeds_hz.max()) == pytest.approx((20, 100))


def test_ramps_never_leave_the_speed_range():
    with pytest.raises(mrav.InputError, match="leave speed_range"):
        plan_ramps(ACTUATOR, [95.0])


def test_options_that_plan_ramps_are_refused_beside_a_log(tmp_path):
    status, result = run_cli("identify", "limits", tmp_path / "log.csv", "--half-span", 5)
    assert status == 1
    assert "plan new ramps" in result["error"]


def test_ramps_wider_than_the_speed_range_are_blamed_on_their_span():
    with pytest.raises(mrav.InputError, match="half-span of at most 43 Hz"):
        plan_ramps(ACTUATOR, half_span_hz=50.0)


@pytest.mark.parametrize(
    ("lag_s", "rising", "falling"), [(0.03, [210, 130], [70, 160]), (0.008, [90, 250], [180, 60])]
)
def test_a_simulated_bench_gives_its_limits_within_two_steps(
    tmp_path, capsys, lag_s, rising, falling
):
    truth = {
        "platform.actuator.time_constant": lag_s,
        "platform.actuator.limit_speeds": [30, 80],
        "platform.actuator.max_acceleration": rising,
        "platform.actuator.max_deceleration": falling,
        "simulator.motor_limit_scale": 1,
    }
    bench = written(tmp_path, CONFIG.with_overrides(truth).to_yaml(), "bench.yaml")
    words = ["identify", "limits", "--config", bench, "--simulate", "r2", "--set-points", 30, 80]
    rehearsal = run_json(capsys, tmp_path, *words)
    assert Path(rehearsal["config"]).read_text().startswith("# SIMULATED")
    log = rehearsal["log"]
    # The analysis gets the log alone, and a configuration with other limits.
    result = run_json(capsys, tmp_path, "identify", "limits", log, "--config", "tilt_hex")
    found = mrav.load_config(result["config"])
    assert found["platform.actuator.limit_speeds"] == pytest.approx([30, 80])
    assert found["platform.actuator.max_acceleration"] == pytest.approx(rising, abs=20)
    assert found["platform.actuator.max_deceleration"] == pytest.approx(falling, abs=20)
    assert found["platform.actuator.time_constant"] == pytest.approx(lag_s, abs=0.002)


def test_a_limit_beyond_the_steepest_ramp_is_called_a_lower_bound(tmp_path, capsys):
    words = ["identify", "limits", "--config", "tilt_hex", "--simulate", "r1", "--set-points", 60]
    result = run_json(capsys, tmp_path, *words, "--set", "simulator.motor_limit_scale=10")
    assert result["acceleration_reached"] == result["deceleration_reached"] == [False]
    assert result["max_acceleration"][0] < 300 * math.tau


def test_throttle_steps_give_both_lags_and_the_slower_is_written(tmp_path, capsys):
    rng = np.random.default_rng(1)
    times_s = np.cumsum(rng.uniform(0.002, 0.008, 1200))
    throttles = np.where(times_s % 2 < 1, 1200.0, 1600.0)
    since_s = (times_s - 0.03) % 1  # the stand's link is 30 ms late
    up, down = 700 - 400 * np.exp(-since_s / 0.02), 300 + 400 * np.exp(-since_s / 0.05)
    speeds = np.where((times_s - 0.03) % 2 < 1, down, up) + rng.normal(0, 1, len(times_s))
    text = table_text("Time (s),ESC signal (µs),Speed (rad/s)", np.c_[times_s, throttles, speeds])
    result = run_json(capsys, tmp_path, "identify", "limits", written(tmp_path, text))
    assert result["time_constant_up"] == pytest.approx(0.02, rel=0.05)
    assert result["time_constant_down"] == pytest.approx(0.05, rel=0.05)
    assert result["max_acceleration"][0] == pytest.approx(0.595 * 400 / 0.02, rel=0.05)
    config = mrav.load_config(result["config"])
    assert config["platform.actuator.time_constant"] == pytest.approx(0.05, rel=0.05)


def test_real_steps_give_their_published_lags(tmp_path, capsys):
    result = run_json(capsys, tmp_path, "identify", "limits", shared("bench_so_v5/TimeConstant*"))
    assert result["time_constant_up"] == pytest.approx(0.0098, rel=0.05)
    assert result["time_constant_down"] == pytest.approx(0.0319, rel=0.05)


@pytest.mark.parametrize("answer", ["", "y\n", "spin r2\n"])
def test_nothing_is_played_without_the_confirmation(tmp_path, capsys, monkeypatch, answer):
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    words = ["identify", "limits", "--config", "tilt_hex", "--play", "r1"]
    assert "Nothing was sent" in run_json(capsys, tmp_path, *words)["error"]


def play(report):
    """Twenty seconds, in which `report(time, last command)` gives a stamp and speeds, or None."""
    run, commands = BenchRun(CONFIG, 2, PLAN, 0.0), [np.zeros(6)]
    for now_s in np.arange(0, 20, 0.01):
        if heard := report(now_s, commands[-1]):
            run.on_speeds(now_s, *heard)
        commands.append(run.step(now_s))
    return run, np.array(commands[1:])


def test_only_the_chosen_rotor_turns_and_it_waits_for_arming():
    run, commands = play(lambda t, told: (t, told * (t > 4)))
    assert not run.is_over
    assert not np.delete(commands, 2, axis=1).any()
    assert commands[:400, 2].max() == ACTUATOR.min_speed_rad_s
    assert commands[:, 2].max() == pytest.approx(40 * math.tau)


@pytest.mark.parametrize(
    ("report", "cause", "stopped_s"),
    [
        (lambda t, told: None, "no speed of this rotor", 0.0),
        (lambda t, told: (t, told[:4]), "no speed of this rotor", 0.0),
        (lambda t, told: (t, told) if t < 6 else None, "feedback was over", 6.3),
        (lambda t, told: (min(t, 6), told), "feedback was over", 6.3),
        (lambda t, told: (t, told * (1 if t < 6 else np.nan)), "feedback was over", 6.3),
        (lambda t, told: (t, told * (t < 6)), "turned at 0 rad/s", 7.6),
        (lambda t, told: (t, told * 7), "pole pairs", 1.6),
        (lambda t, told: (t, np.roll(told, 1)), "order of the rotors", 10.1),
    ],
)
def test_bad_feedback_stops_the_rotor_for_good(report, cause, stopped_s):
    run, commands = play(report)
    assert cause in run.problem
    assert not commands[round(100 * stopped_s) :].any()
