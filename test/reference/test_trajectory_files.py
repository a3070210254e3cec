import numpy as np
import pytest
from user_files import RACER, run_json, shared, table_text, written

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.cli.main import main
from mrav_nmpc_ros.model.rotations import heading, to_euler
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.feasibility import review
from mrav_nmpc_ros.reference.shapes import build_reference, prepare_reference
from mrav_nmpc_ros.simulation.runner import run_scenario
from mrav_nmpc_ros.simulation.scenario import Scenario

T = np.linspace(0, 4, 401)
PATH = np.column_stack([np.sin(T), np.cos(T), 1 + 0.1 * T])
VELOCITY = np.column_stack([np.cos(T), -np.sin(T), 0.1 + 0 * T])
XYZW = np.column_stack([0 * T, 0 * T, np.sin(T / 4), np.cos(T / 4)])
HOVER = np.array([0.0, 0.0, 1.0])


def load(folder, header, *columns, style=".17g", **options):
    text = table_text(header, np.column_stack(columns), style)
    return mrav.load_trajectory(written(folder, text), **options)


def dense(trajectory):
    return trajectory.sample_rows(np.linspace(0, trajectory.duration - 1e-9, 4000))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("t,x,y,z,qx,qy,qz,qw", (T, PATH, XYZW)),
        ("q_w,q_x,q_y,q_z,p_z,p_y,p_x,Time", (XYZW[:, [3, 0, 1, 2]], PATH[:, ::-1], T + 1.7e9)),
        ("time_ms,X (mm),Y (mm),Z (mm),Yaw (deg)", (1e3 * T, 1e3 * PATH, np.degrees(T / 2))),
        ("#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],psi", (1e9 * T, PATH, T / 2)),
        (
            "%time,field.pose.position.x,field.pose.position.y,field.pose.position.z,yaw",
            (1e9 * (T + 1.7e9), PATH, T / 2),
        ),
        ("t,x,y,z,x_setpoint,y_setpoint,z_setpoint,yaw", (T, PATH, 0 * PATH, T / 2)),
        ("# ground truth of a flight in the lab", (T + 1.7e9, PATH, XYZW)),
    ],
)
def test_columns_are_found_by_name_and_derivatives_are_derived(tmp_path, header, columns):
    trajectory = load(tmp_path, header, *columns)
    at = trajectory.sample(2.0)
    assert trajectory.duration == pytest.approx(4.0)
    assert not trajectory.stamped
    np.testing.assert_allclose(at.position, PATH[200], atol=1e-5)
    np.testing.assert_allclose(at.velocity, VELOCITY[200], atol=1e-3)
    np.testing.assert_allclose(at.acceleration, [-np.sin(2), -np.cos(2), 0], atol=0.02)
    assert heading(at.quaternion) == pytest.approx(1.0, abs=1e-4)


def test_rounded_positions_still_give_a_quiet_acceleration(tmp_path):
    trajectory = load(tmp_path, "t,x,y,z", T, PATH, style=".3f")
    errors = trajectory.sample_rows(T[50:-50])[:, rows.ACCELERATION] + PATH[50:-50] * [1, 1, 0]
    assert np.abs(errors).max() < 0.25  # plain differences are off by 5 m/s²


@pytest.mark.parametrize("factor", [0.0, -1.0, 1000.0])
def test_a_velocity_that_contradicts_the_positions_is_not_flown(tmp_path, factor):
    trajectory = load(tmp_path, "t,x,y,z,vx,vy,vz", T, PATH, factor * VELOCITY)
    np.testing.assert_allclose(trajectory.sample(2.0).velocity, VELOCITY[200], atol=1e-3)
    assert any("derived instead" in note for note in trajectory.notes)


def test_repeated_and_empty_rows_are_left_out_and_counted(tmp_path):
    table = np.insert(np.column_stack([T, PATH]), 100, [T[100], *PATH[100]], axis=0)
    table[300, 2] = np.nan
    trajectory = load(tmp_path, "t,x,y,z", table)
    np.testing.assert_allclose(trajectory.sample_rows(T)[:, rows.POSITION], PATH, atol=1e-5)
    assert sum("left out: 1" in note for note in trajectory.notes) == 2


def test_two_rows_at_one_time_are_a_step(tmp_path):
    trajectory = load(tmp_path, "t,x,y,z", [0, 2, 2, 4], [0, 0, 1, 1], [0] * 4, [1] * 4)
    assert trajectory.jumps == [(2.0, 1.0)]
    assert [trajectory.sample(t).position[0] for t in (1.9, 2.1)] == pytest.approx([0, 1])


def test_time_scale_multiplies_durations_and_offset_moves(tmp_path):
    slow = load(tmp_path, "t,x,y,z,vx,vy,vz", T, PATH, VELOCITY, time_scale=2, offset=(1, 2, 3))
    assert slow.duration == pytest.approx(8.0)
    np.testing.assert_allclose(slow.sample(4.0).position, PATH[200] + [1, 2, 3])
    np.testing.assert_allclose(slow.sample(4.0).velocity, VELOCITY[200] / 2)


@pytest.mark.parametrize(("leans", "pitch_rad"), [(True, np.arctan(1 / 9.81)), (False, -0.3)])
def test_a_tilt_that_the_acceleration_needs_is_scaled_with_it(tmp_path, leans, pitch_rad):
    pitch = np.full_like(T, np.arctan(4 / 9.81) if leans else -0.3)
    slow = load(tmp_path, "t,x,y,z,pitch", T, 2 * T**2, 0 * T, 0 * T, pitch, time_scale=2)
    assert to_euler(slow.sample(4.0).quaternion)[1] == pytest.approx(pitch_rad, abs=1e-4)


@pytest.mark.parametrize("named", [True, False])
def test_polynomials_rise_in_power_and_their_jumps_are_found(tmp_path, named):
    pieces = np.zeros((3, 33))
    pieces[:, :4] = [[1, 0, 0, 1], [2, 1.003, 2, 0], [1, 5.303, 0, 0]]
    pieces[:, 25] = 0.5
    names = ["Duration", *(f"{axis}^{k}" for axis in ("x", "y", "z", "yaw") for k in range(8))]
    trajectory = load(tmp_path, ",".join(names) * named, pieces)
    at = trajectory.sample(0.5)
    assert (at.position[0], at.velocity[0], at.acceleration[0]) == pytest.approx((0.25, 1, 2))
    assert heading(at.quaternion) == pytest.approx(0.5)
    assert trajectory.jumps == [pytest.approx((3.0, 0.3))]
    assert trajectory.sample(1 - 5e-7).velocity[0] == pytest.approx(2.0, abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_waypoints_are_all_met_from_rest_to_rest_within_the_limits(tmp_path, seed):
    rng = np.random.default_rng(seed)
    legs = rng.normal(size=(seed + 2, 3)) * rng.choice([0.05, 0.5, 4], (seed + 2, 1))
    points = np.cumsum(legs, axis=0)
    flown = dense(load(tmp_path, "# made by me", np.repeat(points, 2, axis=0)))
    distances = np.linalg.norm(flown[:, None, rows.POSITION] - points, axis=2).min(axis=0)
    assert distances.max() < 0.01
    assert np.linalg.norm(flown[:, rows.VELOCITY], axis=1).max() < 1.51
    assert np.linalg.norm(flown[:, rows.ACCELERATION], axis=1).max() < 2.02
    np.testing.assert_allclose(flown[[0, -1], 3:9], 0, atol=1e-3)
    shares = np.linspace(0, 1, 200)[:, None, None]
    polyline = (points[:-1] + shares * np.diff(points, axis=0)).reshape(-1, 3)
    assert np.linalg.norm(flown[::10, None, :3] - polyline, axis=2).min(axis=1).max() < 0.5


def test_one_waypoint_is_a_goal(tmp_path):
    trajectory = mrav.load_trajectory(written(tmp_path, "1,2,3\n"))
    assert trajectory.is_goal
    np.testing.assert_allclose(trajectory.sample(1.0).position, [1, 2, 3])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,1,2,3\n1,1,2,3\n", "4 columns and no header"),
        ("t,north,east,down\n0,1,2,3\n", "no columns for x, y and z"),
        ("t,x,y,z\n0,0,0,1\n2,0,0,1\n1,0,0,1\n", "line 4. Sort"),
        ("t,x,y,z\n0,0,0,1\n10000,0,0,1\n", "unit of time"),
        ("t,x,y,z,yaw\n0,0,0,1,0\n1,0,0,1,90\n", "may be degrees"),
        ("t,x,y,z,qx,qy,qz\n0,0,0,1,0,0,0\n", "not all of"),
        ("frame,x,y,z\n0,0,0,1\n1,0,0,1\n", "no time"),
        ("x,y,z\n0,0,1\n1,,1\n", "line 3 lacks a value"),
        ("t,x,y,z\n0,1e300,0,1\n", "away"),
        ("duration,x^0,x^1,y^0,y^1,z^0,z^1\n-1,0,0,0,0,0,0\n", "positive duration"),
        ("duration,x^0,x^1,y^0,y^1,z^0,z^1\n1e9,0,0,0,0,0,0\n", "over the limit"),
    ],
)
def test_an_ambiguous_or_broken_file_is_refused(tmp_path, text, cause):
    with pytest.raises(mrav.InputError, match=cause):
        mrav.load_trajectory(written(tmp_path, text))


@pytest.mark.parametrize(("origin", "start"), [("hover", [5, 5, 2.5]), ("world", [0, 1, 1.5])])
def test_a_configured_file_is_read_once_and_placed(tmp_path, origin, start):
    path = written(tmp_path, table_text("t,x,y,z", np.column_stack([T, PATH])))
    reference = {"file": str(path), "file_origin": origin, "offset": [0, 0, 0.5]}
    place = prepare_reference(mrav.load_config("quadrotor", {"reference": reference}))
    path.unlink()
    at = place(np.array([5.0, 5.0, 2.0]), 0.7).sample(0.0)
    np.testing.assert_allclose(at.position, start)
    assert heading(at.quaternion) == pytest.approx(0.7)


@pytest.mark.parametrize(
    ("axis", "size_m", "rate_rad_s", "kinds"),
    [
        (0, 0.5, np.pi / 2, set()),
        (0, 8.0, np.pi, {"thrust"}),
        (0, 0.01, 6 * np.pi, {"turn"}),
        (2, 0.03, 4 * np.pi, {"thrust_rate"}),
        (2, -0.7, np.pi / 2, {"ground"}),
    ],
)
def test_the_review_names_what_the_vehicle_lacks(axis, size_m, rate_rad_s, kinds):
    path = HOVER + np.outer(size_m * (1 - np.cos(rate_rad_s * T)), np.eye(3)[axis])
    findings = review(mrav.load_config("quadrotor"), mrav.SampledTrajectory(T, path), HOVER)
    found = {finding.kind for finding in findings}
    assert found >= kinds if kinds == {"thrust"} else found == kinds


@pytest.mark.parametrize("vehicle", ["quadrotor", "tilt_hex", "tilt_hex_failed", RACER])
def test_the_excitation_is_within_reach_of_its_vehicle(vehicle):
    config = mrav.load_config(vehicle, {"reference.shape": "excitation"})
    reference = build_reference(config, HOVER, 0.0)
    assert review(config, reference, HOVER) == []
    assert np.linalg.matrix_rank(dense(reference)[:, [6, 7, 8, 16, 17, 18]], tol=1.0) == 6


def test_sim_warns_of_a_jump_in_a_file_beside_its_scenario(tmp_path, capsys):
    written(tmp_path, "t,x,y,z\n0,0,0,0\n1,0,0,0\n1,0.3,0,0\n2,0.3,0,0\n")
    text = "vehicle: quadrotor\nreference: {file: table.csv}\n"
    result = run_json(capsys, tmp_path, "sim", written(tmp_path, text, "jump.yaml"))
    assert "At 1.00 s the reference jumps by 0.30 m." in result["reference_warnings"]
    assert not result["crashed"]


def test_sim_shows_a_scenario_however_it_was_saved(tmp_path, capsys):
    text = "description: 20° of tilt\nvehicle: quadrotor\n"
    path = written(tmp_path, text.encode("utf-16"), "saved.yaml")
    assert main(["sim", str(path), "--show"]) == 0
    assert capsys.readouterr().out == text


@pytest.mark.parametrize(
    ("name", "duration_s", "jumps"),
    [
        ("racing/togt_traj.csv", 8.216, 0),
        ("polynomial/figure8.csv", 7.283, 0),
        ("polynomial/traj0.csv", 56.528, 3),
        ("mocap/*.csv", 26.760, 0),
    ],
)
def test_real_files_have_their_stated_length_and_jumps(name, duration_s, jumps):
    trajectory = mrav.load_trajectory(shared(name))
    assert trajectory.duration == pytest.approx(duration_s, abs=1e-3)
    assert len(trajectory.jumps) == jumps
    assert trajectory.repairs == []


def test_the_racing_plan_is_flown_at_its_planned_speed():
    config = mrav.load_config(RACER, {"reference.file": str(shared("racing/togt_traj.csv"))})
    result = run_scenario(Scenario("race", config))
    flown = result.record.between(0.0)
    plan = build_reference(config, flown.reference_position_m[0], 0.0).sample_rows(flown.times_s)
    assert not result.crashed
    assert flown.times_s[-1] > 8.2
    assert np.linalg.norm(flown.position_m - plan[:, rows.POSITION], axis=1).max() < 0.5
