from dataclasses import replace

import numpy as np
import pytest
from flight_logs import write_mcap, write_rosbag2, write_ulog
from rosbags.rosbag2 import StoragePlugin
from scipy.integrate import solve_ivp
from user_files import run_json, shared, table_text, written

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.identification.allocation.fit import identify_allocation
from mrav_nmpc_ros.identification.allocation.rehearsal import rehearse
from mrav_nmpc_ros.identification.allocation.wrenches import measure_wrenches
from mrav_nmpc_ros.identification.measurements.signals import Series
from mrav_nmpc_ros.identification.updates import allocation_changes
from mrav_nmpc_ros.paper import identified_matrix

CONFIG = mrav.load_config("tilt_hex", {"simulator.rotor_misalignment_deg": 4, "simulator.seed": 3})
NOMINAL = CONFIG.platform.allocation_matrix()


@pytest.fixture(scope="module")
def flight():
    """From the ground, through the excitation, with the true matrix."""
    return rehearse(CONFIG.with_overrides({"reference.shape": "excitation"}))


def fit_of(data, config=CONFIG):
    return identify_allocation(measure_wrenches(data, config.platform), config.platform)


def off(matrix, truth):
    return np.linalg.norm(matrix - truth) / np.linalg.norm(truth)


def as_arrays(data):
    times_s = data.pose.times_s
    return times_s + 1.7e9, data.pose.values, np.hstack([s.at(times_s) for s in data.speeds])


def test_the_matrix_is_found_and_its_uncertainty_is_honest(flight):
    data, truth = flight
    fit = fit_of(data)
    assert off(NOMINAL, truth) > 0.05
    assert fit.supported.all()
    assert off(fit.matrix, truth) < 0.01
    assert 0.3 < np.sqrt(np.mean(((fit.free - truth) / fit.uncertainty) ** 2)) < 2


def test_the_identified_matrix_cuts_the_hover_error():
    section = identified_matrix.evaluate({"tilt_hex": identified_matrix.compare(12.0, 1.0)})
    before, after = section.data["nominal"], section.data["identified"]
    assert after["matrix_error_percent"] < 3 < before["matrix_error_percent"]
    assert after["position_rms_mm"] < before["position_rms_mm"] / 5
    assert after["attitude_rms_deg"] < before["attitude_rms_deg"] / 5


def test_spikes_gaps_and_late_speeds_do_no_harm(flight):
    data, truth = flight
    speeds = [Series(each.times_s + 0.025, each.values.copy()) for each in data.speeds]
    speeds[0].values[[700, 1500]] = 60_000
    speeds[3].values[900:908] = 9000
    speeds[4].values[1100] = 0
    poses = data.pose.values.copy()
    poses[1300, :3] += 1.5
    poses[1700:1760] = poses[1700]
    poses[::7, 3:] *= -1
    pose = Series(data.pose.times_s, poses).where(np.r_[:500, 650 : len(poses)])
    wrenches = measure_wrenches(replace(data, speeds=speeds, pose=pose), CONFIG.platform)
    assert wrenches.speed_delay_s == pytest.approx(0.025, abs=0.002)
    assert wrenches.ground_s > 1
    assert off(identify_allocation(wrenches, CONFIG.platform).matrix, truth) < 0.015


def test_a_wrong_thrust_coefficient_is_mended_in_the_thrust_law(flight):
    data, truth = flight
    config = CONFIG.with_overrides({"platform.actuator.thrust_coefficient": 7e-4})
    mended = config.with_overrides(allocation_changes(config, fit_of(data, config)))
    assert mended["platform.actuator.thrust_coefficient"] == pytest.approx(9.9e-4, rel=0.005)
    assert off(mended.platform.allocation_matrix(), truth) < 0.01


def test_moments_far_below_the_geometry_are_flagged_and_stay_nominal(flight):
    config = CONFIG.with_overrides({"platform.inertia": [0.04, 0.04, 0.07]})
    fit = fit_of(flight[0], config)
    assert [bool(row.doubt) for row in fit.rows] == [False] * 3 + [True] * 3
    np.testing.assert_array_equal(fit.matrix[3:], NOMINAL[3:])


def test_a_quadrotors_yaw_row_may_differ_as_far_as_its_leaning_rotors_explain():
    config = mrav.load_config("quadrotor", {"simulator.rotor_misalignment_deg": 3})
    data, truth = rehearse(config.with_overrides({"reference.shape": "excitation"}))
    fit = fit_of(data, config)
    assert off(fit.nominal[5], truth[5]) > 0.4
    assert off(fit.matrix[5], truth[5]) < 0.05
    assert fit.rows[5].gain == pytest.approx(1, abs=0.1)


def test_a_hover_supports_nothing():
    data, truth = rehearse(CONFIG.with_overrides({"reference.duration": 8.0}))
    fit = fit_of(data)
    assert off(fit.free, truth) > 0.2
    np.testing.assert_array_equal(fit.matrix, NOMINAL)


def test_a_log_of_the_ground_is_refused(flight):
    data = flight[0]
    times_s = data.pose.times_s
    pose = Series(times_s, data.pose.values[np.arange(len(times_s)) % 40])
    idling = [Series(times_s, np.full((len(times_s), 1), 100.0))] * 6
    with pytest.raises(mrav.InputError, match="free flight|vehicle flew"):
        fit_of(replace(data, pose=pose, speeds=idling))


@pytest.mark.parametrize("frames", [(b"world",), (b"world", b"room")], ids=["even", "uneven"])
def test_an_mcap_needs_nothing_else(flight, tmp_path, capsys, frames):
    write_mcap(tmp_path / "flight.mcap", CONFIG, *as_arrays(flight[0]), frames)
    result = run_json(capsys, tmp_path, "identify", "allocation", tmp_path / "flight.mcap")
    assert off(mrav.load_config(result["config"]).platform.allocation_matrix(), flight[1]) < 0.01


@pytest.mark.parametrize("storage", StoragePlugin)
def test_a_rosbag2_folder_serves_with_a_configuration(flight, tmp_path, capsys, storage):
    write_mcap(log := tmp_path / "flight.mcap", CONFIG, *as_arrays(flight[0]))
    words = ["identify", "allocation", write_rosbag2(tmp_path / "bag", log, storage)]
    assert "Give --config" in run_json(capsys, tmp_path, *words)["error"]
    result = run_json(capsys, tmp_path, *words, "--config", "tilt_hex")
    assert off(np.array(result["allocation_matrix"]), flight[1]) < 0.01


def test_a_table_has_its_rotors_in_the_order_of_their_numbers(flight, tmp_path, capsys):
    times_s, poses, speeds = as_arrays(flight[0])
    names = ",".join(f"m{number}_erpm" for number in range(6, 0, -1))
    table = np.column_stack([times_s, poses, speeds[:, ::-1] * 7 * 30 / np.pi])
    table[::50, 9] = np.nan
    path = written(tmp_path, table_text(f"t,x,y,z,qw,qx,qy,qz,{names}", table, ".15g"))
    words = ["identify", "allocation", path, "--config", "tilt_hex"]
    assert "--pole-pairs" in run_json(capsys, tmp_path, *words)["error"]
    assert "pole pairs" in run_json(capsys, tmp_path, *words, "--pole-pairs", 14)["error"]
    result = run_json(capsys, tmp_path, *words, "--pole-pairs", 7)
    assert off(np.array(result["allocation_matrix"]), flight[1]) < 0.01


def test_a_ulog_is_turned_from_frd_and_sorted_by_motor(flight, tmp_path, capsys):
    truth, platform, times_s = flight[1], CONFIG.platform, np.arange(1, 16, 0.005)
    inertia = np.diag(platform.inertia_kg_m2)

    def forces_n(t):
        return 4.1 + 0.5 * np.sin(np.multiply.outer(t, [3.1, 4.3, 5.2, 6.4, 7.1, 8.3]))

    def turning(t, rate):
        return (truth[3:] @ forces_n(t) - np.cross(rate, inertia * rate)) / inertia

    rates = solve_ivp(turning, (1, 16), np.zeros(3), t_eval=times_s, rtol=1e-7).y.T
    imu = np.hstack([forces_n(times_s) @ truth[:3].T / platform.mass_kg, rates])
    speeds = platform.actuators.speed(forces_n(times_s))
    write_ulog(path := tmp_path / "log.ulg", times_s, imu, speeds, [2, 0, 1, 5, 4, 3])
    result = run_json(capsys, tmp_path, "identify", "allocation", path, "--config", "tilt_hex")
    assert off(np.array(result["allocation_matrix"]), truth) < 0.01


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("ulog_flight/*.ulg", "rotor speeds at 3.2 Hz: too slow"),
        ("ulog_sitl/*.ulg", "rotor speeds at 4.0 Hz: too slow"),
        ("mocap/*.csv", "PWM"),
    ],
)
def test_real_logs_that_cannot_serve_say_why(tmp_path, capsys, name, cause):
    assert cause in run_json(capsys, tmp_path, "identify", "allocation", shared(name))["error"]
