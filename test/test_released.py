"""What was released keeps working. Add to the files in released/; never change what they hold."""

import math
import re

import numpy as np
import pytest
import yaml
from interface import ROOT, interface
from support import run_cli

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.analysis.log_file import read_log
from mrav_nmpc_ros.files.yaml_file import flatten
from mrav_nmpc_ros.simulation.scenario import load_scenario

RELEASED = ROOT / "test/released"
FORMAT_1, EEA5EE0 = RELEASED / "format_1", RELEASED / "eea5ee0"


def test_the_interface_is_the_released_one():
    released, present = set((RELEASED / "interface.txt").read_text().splitlines()), set(interface())
    # A function keeps its promise if it only gains optional arguments at the end.
    grown = {
        line[: cut.start()] + ")" for line in present for cut in re.finditer(r"(, \*)?, \w+=", line)
    }
    assert released - present - grown == set(), "this breaks users' programs"
    assert present - released == set(), "this is a new promise: add it to interface.txt"


@pytest.mark.parametrize(
    ("kind", "page"), [("python", "python"), ("flag", "cli"), ("launch", "ros")]
)
def test_the_interface_is_in_the_manual(kind, page):
    text = " ".join(re.findall(r"`+([^`]+)`+", (ROOT / f"docs/{page}.md").read_text()))
    promises = " ".join(line[len(kind) :] for line in interface() if line.startswith(kind))
    word = re.compile(r"[a-z-][\w-]+")
    promises = re.sub(r"='\w*'", "", promises)  # default values
    assert set(word.findall(promises.lower())) - set(word.findall(text.lower())) == set()


def test_a_configuration_of_format_1_opens_whole():
    config = mrav.load_config(FORMAT_1 / "vehicle.yaml")
    platform = config.platform
    assert (platform.mass_kg, platform.inertia_kg_m2[0, 2]) == (1.2, 0.001)
    np.testing.assert_allclose(platform.actuators.max_speed_rad_s, 110 * math.tau)
    np.testing.assert_allclose(platform.actuators.max_force_n, 1.65e-7 * 6600**2)
    assert platform.actuators.time_constant_s.tolist() == [0.04, 0.03, 0.03, 0.03]
    assert platform.allocation_matrix()[1, 1] == pytest.approx(0.1 / math.hypot(0.1, 1))
    assert config["controller.weights.position"] == (200, 200, 400)
    assert config["px4.motor_numbers"] == (2, 1, 4, 3)


def test_a_scenario_of_format_1_flies_with_its_events(tmp_path):
    status, result = run_cli("sim", FORMAT_1 / "scenario.yaml", "--out", tmp_path)
    assert (status, result["reason"], result["crashed"]) == (0, "landed", False)
    assert (result["clock_jumps"], result["solver_resets"]) == (1, 1)


def test_a_flight_log_of_format_1_opens_whole():
    counts = {"pose": 33, "rotor_state": 34, "rotor_command": 53, "status": 13, "ground_truth": 16}
    log = read_log(FORMAT_1 / "flight.mcap", counts)
    assert {role: len(topic.messages) for role, topic in log.topics.items()} == counts
    assert (log.config.platform.name, log.is_cut_off) == ("stored", False)


def test_a_log_whose_poses_start_late_has_no_error_made_up_for_it(tmp_path):
    # The recorder heard `status` 0.17 s before `ground_truth`, at 1 m/s.
    status, result = run_cli("report", FORMAT_1 / "flight.mcap", "--out", tmp_path / "r.html")
    assert status == 0
    assert 0 < max(result["max_error_m"]) < 0.02


def test_a_learned_configuration_of_eea5ee0_opens_whole():
    stored = yaml.safe_load((EEA5EE0 / "vehicle.yaml").read_text())["/**"]["ros__parameters"]
    config, values = mrav.load_config(EEA5EE0 / "vehicle.yaml"), flatten(stored)
    assert len(values) > 30
    for key in values.keys() - {"format_version"}:
        assert config[key] == pytest.approx(values[key]), key


def test_a_scenario_of_eea5ee0_opens_whole():
    scenario = load_scenario(EEA5EE0 / "scenario.yaml")
    (event,) = scenario.events
    assert (event.at, event.lasting, event.set["simulator.pose.turn_deg"]) == (3, 1, (150, 20, 70))
    assert (scenario.land, scenario.config["flight.takeoff_height"]) == (True, 2)


def test_a_flight_log_of_eea5ee0_opens_whole():
    flight = mrav.read_log(EEA5EE0 / "flight.mcap")
    assert (flight.outcome, flight.config.platform.name) == ("landed", "x500")
    assert {"takeoff", "track", "land"} <= set(flight.columns["mode"])
    assert 0 < flight.impact_speed_m_s < 1
    assert np.isnan(flight.columns["pose_test_ratio"]).all()
    (change,) = read_log(EEA5EE0 / "flight.mcap", ()).journal.changes
    assert (change.key, change.after) == ("flight.landing_speed", 0.6)
