"""Errors are from what was asked for, and a departure from that is told."""

import numpy as np
import pytest
from support import fly, hovering, run_cli
from user_files import ROOT

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.analysis.metrics import summarise
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop

T = np.arange(0, 3, 0.01)


def tracking(offsets_m, times_s=T):
    flight = hovering()
    start_m = flight.plant.body.position_m.copy()
    flight.pilot.follow(mrav.SampledTrajectory(times_s, start_m + offsets_m, stamped=False))
    flight.pilot.engage()
    return flight


def reasons(record):
    return [part.departures[0].partition(":")[0] for part in record.departed()]


def test_a_far_goal_counts_in_full_and_the_report_tells_of_the_approach(tmp_path):
    _, result = run_cli("sim", "far_goal", "--out", tmp_path)
    assert result["max_error_m"][:2] == pytest.approx([8, 6], abs=0.02)
    assert result["departed_s"] == pytest.approx(10 / 1.5 + 0.75, abs=0.1)
    assert "approaching: the reference was" in (tmp_path / "far_goal.html").read_text()


def test_a_hidden_jump_and_its_approach_are_warned_of_until_it_has_joined():
    flight = tracking(np.outer(T > 1.5, [1, 0, 0]))
    flight.run(1.0)
    assert flight.pilot.status().warnings[0].startswith("ignoring a jump ahead")
    flight.run(0.6)
    trace = flight.pilot.trace()
    assert flight.pilot.status().warnings == (trace.departure,)
    assert trace.desired_position_m[0] - trace.reference_position_m[0] == pytest.approx(1, abs=0.05)
    flight.run(2.0)
    assert reasons(flight.record()) == ["ignoring a jump ahead", "approaching"]
    assert flight.pilot.status().warnings == ()


def test_a_stretch_that_is_waited_out_counts_in_full():
    flight = tracking(np.outer(10 * np.sin(np.pi * np.clip((T - 1) / 0.4, 0, 1)) ** 2, [1, 0, 0]))
    flight.run(2.0)
    assert reasons(flight.record())[0] == "waiting"
    assert summarise(flight.record())["max_error_m"][0] > 9.5


def test_the_fall_while_righting_counts_in_full():
    record = fly("upside_down").record
    righting = record.departed()[0]
    assert reasons(record)[0] == "upside down"
    assert np.abs(righting.position_m - righting.reference_position_m).max() < 0.1
    assert righting.position_error_m[-1, 2] < -0.2


def test_on_a_path_the_solver_is_given_what_was_asked_for():
    record = fly("figure_eight", {"reference.duration": 5}).record.between(0.1, 4.9)
    np.testing.assert_allclose(record.desired_position_m, record.reference_position_m, atol=2e-4)


@pytest.mark.parametrize("vehicle", ["x500", "tilt_hex"])
def test_take_off_and_landing_are_no_departure_and_stay_above_the_floor(vehicle):
    flight = ClosedLoop(mrav.load_config(vehicle, {"simulator.realistic": True}))
    flight.take_off()
    flight.pilot.land()
    assert flight.run(15.0, until=mrav.Mode.DISARMED)
    record = flight.record()
    landing = record.where(record.modes == "land")
    assert record.departed() == []
    for heights_m in (landing.desired_position_m[:, 2], landing.reference_position_m[:, 2]):
        assert heights_m.min() >= landing.position_m[:, 2].min()
    assert np.abs(landing.position_error_m).max() < 0.03


def test_a_landing_that_is_pushed_aside_says_so():
    flight = hovering()
    flight.pilot.land()
    flight.set_parameters({"flight.leash": 0.1, "simulator.force": [8, 0, 0]})
    flight.run(1.5)
    # At first, so sudden a push cannot be told from a hand.
    assert reasons(flight.record()) in (["moved aside"], ["giving way", "moved aside"])


def test_a_log_without_what_was_asked_for_says_what_its_errors_are_from(tmp_path):
    log, page = ROOT / "test/released/format_1/flight.mcap", tmp_path / "report.html"
    (note,) = run_cli("report", log, "--out", page)[1]["notes"]
    assert "errors are from the solver's reference" in note
    assert "errors are from the solver" in page.read_text()
