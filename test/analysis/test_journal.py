import array

import numpy as np
import pytest
from user_files import ROOT, written

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.analysis.journal import Change, Goal
from mrav_nmpc_ros.analysis.log_file import LogWriter, read_log
from mrav_nmpc_ros.analysis.log_record import RECORD_ROLES, record_of
from mrav_nmpc_ros.simulation.runner import run_scenario
from mrav_nmpc_ros.simulation.scenario import load_scenario

CONFIG = mrav.load_config("quadrotor", {"controller.weights.position": [1, 2, 3]})
WEIGHTS = "controller.weights.position"


def test_a_log_keeps_defaults_each_real_change_and_each_goal_even_when_killed(tmp_path):
    log = LogWriter(tmp_path / "a.mcap", CONFIG)
    log.add_parameters(10**9, {key: CONFIG[key] for key in CONFIG}, "/nmpc_node")
    for second in (2, 3):
        log.add_parameters(second * 10**9, {WEIGHTS: array.array("d", [1, 2, 9])}, "/nmpc_node")
    log.add_goal(4 * 10**9, np.array([1, 2, 3]), "rviz")
    journal = read_log(tmp_path / "a.mcap", ()).journal
    log.close()
    assert "flight.leash" not in CONFIG.given
    assert journal.parameters["flight.leash"] == CONFIG["flight.leash"]
    assert journal.changes == [Change(2.0, WEIGHTS, [1, 2, 3], [1, 2, 9], "/nmpc_node")]
    assert journal.goals == [Goal(4.0, (1, 2, 3), "rviz")]


def test_a_damaged_entry_costs_only_itself(tmp_path):
    log = LogWriter(path := tmp_path / "a.mcap", CONFIG)
    for x_m in (7, 8):
        log.add_goal(10**9, [x_m, 0, 1])
    log.close()
    path.write_bytes(path.read_bytes().replace(b"[7.0,", b"[7.0;"))
    assert [goal.position_m for goal in read_log(path, ()).journal.goals] == [(8, 0, 1)]


def test_a_log_from_before_the_journal_claims_no_parameters():
    path = ROOT / "test/released/format_1/flight.mcap"
    record = record_of(read_log(path, RECORD_ROLES), path)
    assert (record.journal.parameters, record.journal.changes) == ({}, [])
    assert np.abs(record.statuses.plans_m[-1, 0] - record.position_m[-1]).max() < 0.05


def test_a_simulation_keeps_its_changes_and_its_goals(tmp_path):
    text = "vehicle: quadrotor\nstart: air\nduration: 0.6\nsimulator.start_position: [1, 0, 2]\n"
    text += "events: [{at: 0.2, set: {flight.leash: 0.35}}, {at: 0.4, goal: [0, 0.1, 0]}]"
    scenario = load_scenario(written(tmp_path, text, "s.yaml"))
    record = run_scenario(scenario).record
    (change,), (goal,) = record.journal.changes, record.journal.goals
    assert (change.time_s, change.after) == (pytest.approx(0.2, abs=0.01), 0.35)
    assert change.before == record.journal.parameters["flight.leash"] == CONFIG["flight.leash"]
    assert goal.position_m == pytest.approx(record.desired_position_m[-1], abs=0.005)
    assert goal.position_m[:2] == pytest.approx([1, 0.1], abs=0.005)
