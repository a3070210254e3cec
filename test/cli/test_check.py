import re
from functools import cache

import numpy as np
import pytest
from user_files import run_json, written

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.analysis.design import check_design
from mrav_nmpc_ros.cli import check
from mrav_nmpc_ros.cli.main import main
from mrav_nmpc_ros.simulation.check_flight import CheckFlight

PLANAR = {"platform.ring.alpha_deg": 0, "platform.ring.beta_deg": 0}


def design_of(name, overrides=None):
    return check_design(mrav.load_config(name, overrides).platform)


@cache
def preset_design(name):
    return design_of(name)


def test_a_quadrotor_is_checked_drawn_and_flown(tmp_path, capsys):
    result = run_json(capsys, tmp_path, "check", "quadrotor", "--set", "platform.name=<b>$x^$")
    assert (result["rank"], result["actuation"]) == (4, "underactuated")
    assert result["thrust_to_weight"] == pytest.approx(4 * 5.95e-4 * 102**2 / 1.042 / 9.81, 1e-3)
    hover_hz = np.sqrt(1.042 * 9.81 / 4 / 5.95e-4)
    assert result["hover_speeds_rad_s"] == pytest.approx([2 * np.pi * hover_hz] * 4, 1e-4)
    assert result["max_lateral_force_n"] == 0
    assert not any(failure["hovers"] for failure in result["rotor_failures"])
    assert result["flight"]["max_error_m"] < 0.02
    assert (result["warnings"], result["estimated"]) == ([], {})
    assert (tmp_path / "out/check.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("preset", "plan"), [("sun_racer", "spin"), ("x500", "slow the fall")])
def test_it_says_what_each_lost_rotor_leads_to(preset, plan, tmp_path, capsys):
    result = run_json(capsys, tmp_path, "check", preset)
    assert {failure["plan"] for failure in result["rotor_failures"]} == {plan}
    flights = result["rotor_loss_flights"]
    assert [flight["named"] for flight in flights] == [[name] for name in result["rotors"]]
    assert {flight["crashed"] for flight in flights} == {plan != "spin"}


def test_estimates_are_listed_with_their_values(tmp_path, capsys):
    platform = "{mass: 1.3, ring: {count: 4, arm: 0.22}, actuator: {diameter: 0.254}}"
    path = written(tmp_path, f"/**: {{ros__parameters: {{platform: {platform}}}}}", "short.yaml")
    result = run_json(capsys, tmp_path, "check", path, "--no-flight")
    assert result["estimated"]["platform.actuator.time_constant"] == 0.06
    assert ["PX4 bridge" in warning for warning in result["warnings"]] == [True]
    main(["check", str(path), "--no-flight", "--out", str(tmp_path)])
    assert re.search(r"platform.actuator.time_constant +0.06 +s\n", capsys.readouterr().out)


def test_the_design_is_shown_before_it_flies(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(check, "fly_check", lambda _: CheckFlight(capsys.readouterr().out))
    assert main(["check", "quadrotor", "--out", str(tmp_path)]) == 1
    assert re.search("(?s)error: Actuation .*If it stops", capsys.readouterr().err)


def test_a_flight_that_goes_wrong_fails_the_check(tmp_path, capsys):
    result = run_json(capsys, tmp_path, "check", "quadrotor", "--set", "simulator.mass_scale=3")
    assert not result["ok"]
    assert result["rank"] == 4


def test_the_tilt_hexs_lateral_force_ends_where_a_rotor_meets_its_bound():
    platform = mrav.load_config("tilt_hex").platform
    design, actuators = preset_design("tilt_hex"), platform.actuators
    assert (design.rank, design.actuation) == (6, "fully actuated")
    for bearing, force_n in zip(design.bearings_rad, design.lateral_forces_n, strict=True):
        wrench = [force_n * np.cos(bearing), force_n * np.sin(bearing), platform.weight_n, 0, 0, 0]
        forces_n = np.linalg.solve(platform.allocation_matrix(), wrench)
        spare_n = np.minimum(forces_n - actuators.min_force_n, actuators.max_force_n - forces_n)
        assert spare_n.min() == pytest.approx(0, abs=1e-6)


def test_a_planar_hexarotor_hovers_through_a_failure_but_loses_a_direction_of_torque():
    design = design_of("tilt_hex", PLANAR | {"platform.actuator.speed_range": [0, 102]})
    assert design.rank == 4
    assert {(each.hovers, each.keeps_control) for each in design.failures} == {(True, False)}


def test_a_planar_octorotor_keeps_control_through_any_failure():
    design = design_of("tilt_hex", PLANAR | {"platform.ring.count": 8})
    assert all(failure.keeps_control for failure in design.failures)


def test_a_tricopter_has_every_torque_by_its_servo():
    ring = {"count": 3, "arm": 0.25, "alpha_deg": 0, "beta_deg": 0, "heading_deg": 180}
    tail = {"angle_range_deg": [-40, 40], "max_rate_deg_s": 300}
    body = {"ring": ring, "inertia": [0.02, 0.02, 0.035], "mass": 1.3}
    servo = {"servo_names": ["tail"], "rotors.r1.servo": "tail", "servos.tail": tail}
    assert design_of("tilt_hex", {"platform": body | servo}).warnings == []


def test_a_loss_after_which_it_hovers_but_misses_a_goal_is_not_called_flying_on(tmp_path, capsys):
    main(["check", "tilt_hex_failed", "--out", str(tmp_path)])
    (line,) = re.findall(r"^Without r2 .*", capsys.readouterr().out, re.MULTILINE)
    assert "tries to spin, but" in line


def test_servos_count_towards_the_rank():
    design = preset_design("fast_hex")
    assert design.rank == 6
    assert design.lateral_forces_n.min() > 1


@pytest.mark.parametrize(("name", "keeps_control"), [("tilt_hex", True), ("fast_hex", False)])
def test_as_in_the_paper_a_hexarotor_needs_beta_to_lose_a_rotor(name, keeps_control):
    assert {failure.keeps_control for failure in preset_design(name).failures} == {keeps_control}


def test_leaning_rotors_give_the_hover_attitude(tmp_path, capsys):
    names = ("front", "left", "rear", "right")
    settings = [f"--set=platform.rotors.{name}.axis=[0.2,0,1]" for name in names]
    result = run_json(capsys, tmp_path, "check", "quadrotor", "--no-flight", *settings)
    assert result["hover_attitude_deg"] == pytest.approx([0, -np.degrees(np.arctan(0.2))], abs=0.01)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"platform.mass": 2.2}, "leaves little"),
        ({"platform.inertia": [15, 15, 15]}, "kg·m²"),
        ({"platform.actuator.torque_ratio": 0}, "lacks torque"),
    ],
)
def test_likely_slips_are_warned_of(overrides, words):
    (warning,) = design_of("quadrotor", overrides).warnings
    assert words in warning
