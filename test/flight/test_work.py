"""Pushing with a set force, compliance, and announced loads."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import working
from transforms3d.quaternions import quat2mat

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.guidance.force_commands import ForceCommands
from mrav_nmpc_ros.model.pushing import most_force_n
from mrav_nmpc_ros.model.rotations import from_yaw
from mrav_nmpc_ros.reference.feasibility import review
from mrav_nmpc_ros.reference.tool import of_center

TOOL = {"platform.tool.position": [0.5, 0, 0]}


def warnings(flight):
    assert flight.pilot.mode in ("hold", "track")
    assert not flight.crashed
    return " ".join(flight.pilot.status().warnings)


def test_a_tool_slides_on_a_wall_with_its_force_though_the_wall_is_not_where_planned():
    flight, found = working.on_a_wall("tilt_hex", 4.0, radius_m=0.25)
    assert found["force_n"] < 0.35
    assert found["path_mm"] < 10
    assert found["peak_n"] < 12
    assert not warnings(flight)


def test_with_no_wall_it_stops_and_says_so():
    flight, found = working.on_a_wall("x500", 3.0, radius_m=0.0, off_m=5.0)
    assert found["beyond_mm"] < 250
    assert "no surface" in warnings(flight)


def test_a_quadrotor_that_friction_would_turn_into_the_wall_pushes_less():
    flight, found = working.on_a_wall("x500", 3.0, radius_m=0.25)
    assert found["path_mm"] < 50
    assert "less than was asked" in warnings(flight)


@pytest.mark.parametrize(("sensor", "least_n", "most_n"), [(None, 0, 0.35), (2.0, 1.3, 1.7)])
def test_a_quadrotor_pushes_on_one_spot_by_its_sensor_if_it_has_one(sensor, least_n, most_n):
    """One that reads double halves the force."""
    _, found = working.on_a_wall("x500", 3.0, radius_m=0.0, sensor=sensor)
    assert least_n < found["force_n"] < most_n
    assert found["path_mm"] < 15


def test_it_gives_way_as_the_mass_spring_and_damper_would():
    assert working.pushed_spring("x500")[1]["error_mm"] < 20


def test_with_no_stiffness_a_hand_leads_it_and_it_stays_there():
    flight = working.aloft("x500", settings={"compliance.damping": 6.0})
    flight.set_parameters({"simulator.hand.grips": True, "simulator.hand.offset": [0.8, 0, 0]})
    _, forces_n = working.watch(flight, 3.5, lambda: [flight.plant.external_wrench()[:3]])
    flight.set_parameters({"simulator.hand.grips": False})
    flight.run(2.0)
    assert np.median(np.linalg.norm(forces_n, axis=1)) < 2.5
    assert flight.plant.body.position_m == pytest.approx([0.8, 0, working.HEIGHT_M], abs=0.05)
    assert not warnings(flight)


def test_a_steady_force_is_estimated():
    assert working.steady_force("x500")[1]["error_percent"] < 15


def test_a_swing_is_damped():
    assert working.swinging("x500")[1]["swing_deg"] < 5


def test_an_announced_load_hardly_moves_it():
    flight, found = working.taking_up()
    assert max(found.values()) < 40
    assert np.abs(flight.pilot.status().external_force_n).max() < 0.5


@pytest.mark.parametrize(
    "payload", [(-1, (0, 0, 0)), (np.nan, (0, 0, 0)), (1, (0, 0)), ("a", 0), (1, (0, 0, 0), -1)]
)
def test_a_bad_payload_is_refused(payload):
    with pytest.raises(mrav.InputError, match="payload"):
        mrav.Autopilot(mrav.load_config("x500")).set_payload(*payload)


def test_a_reference_for_the_tool_needs_a_tool():
    with pytest.raises(mrav.InputError, match=r"platform\.tool\.position"):
        mrav.Autopilot(mrav.load_config("x500")).follow(
            mrav.SampledTrajectory([0], [[0, 0, 1]], of_tool=True)
        )


def test_the_vehicle_turns_about_a_tip_that_stays_put():
    attitudes, places = from_yaw([0.0, 0.5, 1.0]), np.ones((3, 3))
    tip = mrav.SampledTrajectory([0, 1, 2], places, quaternions=attitudes, of_tool=True)
    center = of_center(tip, mrav.load_config("x500", TOOL).platform).sample(0.77)
    tip_m = center.position + quat2mat(center.quaternion) @ [0.5, 0, 0]
    assert tip_m == pytest.approx([1, 1, 1], abs=1e-3)


def test_the_force_that_it_can_push_with_is_that_of_its_rotors_and_its_tilt():
    platform = mrav.load_config("quadrotor").platform
    top_n = platform.actuators.max_force_n.sum() - 1.12 * platform.weight_n
    assert most_force_n(platform, (0, 0, 1)) == pytest.approx(top_n, rel=0.01)
    assert most_force_n(platform, (1, 0, 0)) == pytest.approx(platform.weight_n / 3**0.5, rel=0.02)


def test_a_file_has_the_tool_and_its_force_and_too_much_is_warned_of(tmp_path):
    path = tmp_path / "push.csv"
    path.write_text("t,tool_x,tool_y,tool_z,fx\n0,1,0,1,2\n2,1,0,1,2\n4,1,0,1,40\n")
    trajectory = mrav.load_trajectory(path)
    assert trajectory.of_tool
    assert trajectory.sample_forces(np.array([1.0, 3.0, 5.0]))[:, 0].tolist() == [2, 21, 0]
    (finding,) = review(mrav.load_config("x500", TOOL), trajectory)
    assert finding.kind == "force"
    assert 2 < finding.start_s < 2.5


def test_a_force_under_another_name_is_not_left_out_in_silence(tmp_path):
    path = tmp_path / "push.csv"
    path.write_text("t,tool_x,tool_y,tool_z,f_push\n0,1,0,1,2\n2,1,0,1,2\n")
    assert "exerts no force" in " ".join(mrav.load_trajectory(path).notes)


def test_a_simulated_flight_has_the_true_force_beside_the_estimate():
    pushed = {"reference.shape": "hover", "reference.duration": 4, "simulator.force": [0, 1.5, 0]}
    columns = mrav.simulate(mrav.load_config("x500", pushed)).columns
    assert columns["true_external_force_y_n"][-1] == pytest.approx(1.5)


def test_a_centre_of_mass_moves_the_rotors_and_the_tool():
    plain = mrav.load_config("x500").platform
    moved = mrav.load_config("x500", {"platform.center_of_mass": [0.03, 0, 0], **TOOL}).platform
    assert moved.tool_m == pytest.approx([0.47, 0, 0])
    for before, after in zip(plain.rotors, moved.rotors, strict=True):
        assert before.position_body_m - after.position_body_m == pytest.approx([0.03, 0, 0])


def test_an_imu_off_the_centre_shows_as_no_force_once_its_place_is_given():
    def most_n(key):
        flight = working.aloft("x500", settings={key: [0.08, 0, 0.08]})
        flight.pilot.follow(mrav.SampledTrajectory([0], [[0.6, 0, working.HEIGHT_M]]))
        flight.pilot.engage()
        _, seen_n = working.watch(flight, 1.0, lambda: [flight.pilot.status().external_force_n])
        return np.linalg.norm(seen_n, axis=1).max()

    assert most_n("estimator.imu_position") < most_n("simulator.imu_position") / 2


def test_commanded_forces_are_interpolated_and_end_when_they_stop():
    commands = ForceCommands()
    for stamp_s, force_n in ((1.0, 2.0), (1.2, 4.0), (3.0, 1.0)):
        commands.add(stamp_s + 100, [force_n, 0, 0], now_s=1.0, clock_offset_s=100.0)
    times_s = np.array([0.9, 1.1, 1.6, 2.0, 3.4, 3.6])
    assert commands.at(times_s)[:, 0] == pytest.approx([0, 3, 4, 0, 1, 0])
    with pytest.raises(mrav.InputError, match="clock"):
        commands.add(0.0, [1, 0, 0], now_s=1.0, clock_offset_s=100.0)


def test_the_example_writes_on_a_wall(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(Path(__file__).parents[2] / "examples/write_on_a_wall.py"))
    assert re.search(r"flying, and wrote for 8\.\d s", capsys.readouterr().out)
