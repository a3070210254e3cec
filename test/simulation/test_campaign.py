import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from support import run_cli

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.simulation.campaign import Failure, judge, wilson_interval
from mrav_nmpc_ros.simulation.families import FAMILIES, draw_scenario
from mrav_nmpc_ros.simulation.other_checkout import controller_of
from mrav_nmpc_ros.simulation.runner import attempt_scenario
from mrav_nmpc_ros.simulation.scenario import Event, Scenario, load_scenario


def hover(*events, duration=1.0, **simulator):
    config = mrav.load_config("x500", {"simulator": {"start_position": [0, 0, 1], **simulator}})
    return Scenario("hover", config, start="air", duration=duration, events=events)


def test_the_interval_is_wilsons():
    assert wilson_interval(0, 100) == pytest.approx((0, 0.0370), abs=1e-4)
    assert wilson_interval(81, 263) == pytest.approx((0.2553, 0.3662), abs=1e-4)  # Newcombe, 1998


def test_a_flight_of_each_family_is_written_whole_as_a_scenario(tmp_path):
    assert run_cli("campaign", "--flights", len(FAMILIES), "--write", tmp_path)[0] == 0
    for seed, family in enumerate(FAMILIES):
        drawn, read = draw_scenario(family, seed), load_scenario(tmp_path / f"{family}_{seed}.yaml")
        assert replace(read, config=drawn.config) == drawn
        assert all(read.config[key] == drawn.config[key] for key in drawn.config)


def test_random_quadrotors_lose_rotors_too():
    names = (draw_scenario("rotor_loss", seed).config.platform.name for seed in range(100))
    assert any(name.endswith("_4") for name in names)


def test_a_fall_is_named_and_measured():
    verdict = judge(hover(Event(0.2, command="kill")))
    assert verdict.kinds == (Failure.CAME_DOWN, Failure.DISARMED_IN_THE_AIR)
    assert verdict.height_lost_m == pytest.approx(1.0, abs=0.05)


def test_a_landing_on_a_table_is_no_disarming_in_the_air():
    verdict = judge(replace(hover(duration=0.2, table={"position": [0, 0, 0.8]}), land=True))
    assert (verdict.kinds, verdict.ending) == ((), "landed")


def test_a_failsafe_is_false_unless_a_fault_calls_for_it():
    lost = Event(0.1, set={"simulator.pose.rate": 0.0})
    assert Failure.FALSE_FAILSAFE not in judge(hover(lost)).kinds
    assert Failure.FALSE_FAILSAFE in judge(hover(replace(lost, lasting=5.0))).kinds


def test_verdicts_about_rotors_are_held_against_the_truth():
    class Accuser(mrav.Autopilot):
        def status(self):
            return replace(super().status(), failed_rotors=("rear_left",))

    about_rotors = {Failure.SOUND_ROTOR_STOPPED, Failure.WRONG_VERDICT}

    def kinds(rotor):
        stops = Event(0.1, set={"simulator.stopped_rotors": (rotor,)})
        return set(judge(hover(stops, duration=0.15), Accuser).kinds) & about_rotors

    assert kinds("rear_left") == set()
    assert kinds("front_left") == about_rotors


def test_another_checkouts_controller_flies_in_our_simulator(tmp_path):
    """It differs only in the speed of its landing."""
    package = Path(mrav.__file__).parent
    shutil.copytree(package, tmp_path / package.name)
    section = tmp_path / package.name / "parameters/sections/flight.py"
    section.write_text(section.read_text().replace('"landing_speed", 0.4', '"landing_speed", 0.2'))
    events = Event(0.1, goal=(0.2, 0, 0)), Event(0.5, command="land")
    scenario = hover(*events, duration=2.0, wall={"position": [3, 0, 0]})
    with controller_of(tmp_path) as controller:
        theirs = attempt_scenario(scenario, controller=controller).record
    ours = attempt_scenario(scenario).record
    assert theirs.between(0, 0.5).position_m == pytest.approx(ours.between(0, 0.5).position_m)
    assert theirs.position_m[-1, 2] > ours.position_m[-1, 2] + 0.1


def test_a_folder_that_is_no_checkout_is_refused(tmp_path):
    status, result = run_cli("campaign", "--flights", 1, "--against", tmp_path)
    assert status == 1
    assert "is not a checkout" in result["error"]
