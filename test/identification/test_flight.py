"""`identify flight`, on simulated flights whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from flight_logs import write_sensed_mcap, write_ulog
from sensed_flights import sensed_flight, write_table
from support import run_cli

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.identification.flight.changes import flight_changes
from mrav_nmpc_ros.identification.flight.fit import identify_flight
from mrav_nmpc_ros.identification.flight.notes import flight_notes
from mrav_nmpc_ros.identification.flight.weights import by_prediction
from mrav_nmpc_ros.identification.measurements.ground import find_ground
from mrav_nmpc_ros.identification.measurements.recording import Recording, read_recording
from mrav_nmpc_ros.identification.measurements.signals import Series
from mrav_nmpc_ros.identification.measurements.speed_columns import SpeedOptions
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop

POSE = "x,y,z,qw,qx,qy,qz"
GYRO = "gyro_x,gyro_y,gyro_z"
ACCELEROMETER = "acc_x (m/s2),acc_y (m/s2),acc_z (m/s2)"
EIGHT = {"reference.shape": "figure_eight", "reference.duration": 12.0}
# All motors are alike, so that the configured thrust is the true one.
X500 = {**EIGHT, "simulator.command_delay": 0.012, "simulator.motor_spread": 0.0}
GYRO_DELAY_S = 0.0056


def numbered(pattern):
    return ",".join(pattern.format(number) for number in range(1, 5))


def guess(vehicle, thrust, inertia, lag):
    true = mrav.load_config(vehicle)
    factors = {
        "actuator.thrust_coefficient": thrust,
        "inertia": inertia,
        "actuator.time_constant": lag,
    }
    return true.with_overrides(
        {
            f"platform.{k}": np.multiply(true[f"platform.{k}"], f).tolist()
            for k, f in factors.items()
        }
    )


def saved(config, folder):
    (path := folder / "guess.yaml").write_text(config.to_yaml())
    return path


def recording_of(rows, *names):
    series = {name: Series.of(rows[name][:, 0], rows[name][:, 1:]) for name in ("command", *names)}
    return Recording(commands=series.pop("command"), **series)


def assert_near_truth(written, vehicle, thrust=0.01, inertia=0.05, lag=0.12):
    true = mrav.load_config(vehicle)
    key = "platform.actuator.thrust_coefficient"
    assert written[key] == pytest.approx(true[key], rel=thrust)
    assert written["platform.inertia"][:2] == pytest.approx(
        true["platform.inertia"][:2], rel=inertia
    )
    key = "platform.actuator.time_constant"  # the plant's is twice as long while slowing
    assert written[key] == pytest.approx(np.sqrt(2) * true[key], rel=lag)
    assert written["platform.mass"] == true["platform.mass"]


@pytest.fixture(scope="module")
def x500():
    return sensed_flight("x500", X500)


def test_a_log_mends_a_rough_guess_and_the_result_flies(x500, tmp_path):
    (rows, flight), rough = x500, guess("x500", 2, 2, 0.5)
    write_sensed_mcap(log := tmp_path / "flight.mcap", rough, rows)
    status, result = run_cli("identify", "flight", log, "--out", tmp_path)
    assert status == 0
    assert result["signals"] == ["commands", "speeds", "poses", "gyro", "accelerometer"]
    assert result["ground_s"] > 1
    assert result["falling_lag_s"] / result["rising_lag_s"] == pytest.approx(2, rel=0.15)
    written, effects = mrav.load_config(result["config"]), flight.plant.effects
    assert_near_truth(written, "x500")
    assert written["platform.inertia"][2] == pytest.approx(0.044, rel=0.3)
    assert written["controller.command_delay"] == pytest.approx(0.012, abs=0.002)
    assert written["estimator.gyro_delay"] == pytest.approx(GYRO_DELAY_S, abs=0.001)
    assert written["platform.actuator.rotor_inertia"] == pytest.approx(
        effects["rotor_inertia"][0], rel=0.3
    )
    for name in ("rotor_drag", "inflow", "flapping"):
        assert written[f"platform.air.{name}"] == pytest.approx(effects[f"air.{name}"][0], rel=0.15)
    assert result["plain_drag_written"] == pytest.approx(result["plain_drag"], rel=0.1)
    assert not any(key.endswith("front_right.thrust_coefficient") for key in written.given)

    true = mrav.load_config("x500", {"simulator.realistic": True, **X500})
    flown = ClosedLoop(written, plant_config=true)
    flown.take_off()
    flown.run(2.0)
    assert not flown.crashed
    assert flown.record().between(flown.time_s - 1).rms_error_m < 0.01


def test_throttles_and_an_imu_show_all_but_drag(x500, tmp_path):
    rows, _ = x500
    pwm = np.column_stack([rows["command"][:, 0], 1000 + (rows["command"][:, 1:] - 150) / 0.85])
    named = {numbered("pwm_{}"): pwm, GYRO: rows["gyro"], ACCELEROMETER: rows["accelerometer"]}
    status, result = run_cli(
        *("identify", "flight", write_table(tmp_path / "imu.csv", named), "--out", tmp_path),
        *("--config", saved(guess("x500", 2, 0.5, 2), tmp_path), "--throttle-range", 1000, 2000),
    )
    assert status == 0
    assert {"rotor_drag", "inflow", "gyro_delay"} <= set(result["not_shown"])
    assert_near_truth(mrav.load_config(result["config"]), "x500", thrust=0.03, inertia=0.15)


def test_rotors_in_the_wrong_order_show_no_inertia_lag_or_gains(x500):
    rows, rough = x500[0], guess("x500", 2, 2, 0.5)
    shuffled = {**rows, "command": rows["command"][:, [0, 2, 3, 1, 4]]}
    fit = identify_flight(recording_of(shuffled, "pose", "gyro"), rough)
    written = rough.with_overrides(flight_changes(rough, fit))
    for key in ("platform.inertia", "platform.actuator.time_constant"):
        assert written[key] == rough[key]
    assert not any(gain.is_shown for gain in fit.gains)
    assert any("order" in note for note in flight_notes(fit))


def test_speeds_alone_show_drag_and_a_gyro_in_another_frame_is_left_out(x500):
    (rows, flight), rough = (
        x500,
        guess("x500", 2, 1, 1).with_overrides({"platform.linear_drag": 1.0}),
    )
    recording = recording_of(
        {**rows, "gyro": rows["gyro"] * [1, 1, -1, -1] * [1, 57, 57, 57]}, "pose", "gyro"
    )
    speeds = [Series.of(rows["esc"][:, 0], column) for column in rows["esc"].T[1:]]
    fit = identify_flight(replace(recording, commands=None, speeds=speeds), rough)
    written = rough.with_overrides(flight_changes(rough, fit))
    true_drag = flight.plant.effects["air.rotor_drag"][0]
    assert written["platform.air.rotor_drag"] == pytest.approx(true_drag, rel=0.1)
    assert written["platform.linear_drag"] == 0
    assert not fit.values["time_constant"].is_shown
    assert any("gyro disagrees" in note for note in flight_notes(fit))


def test_a_hover_without_speeds_balances_the_rotors_and_keeps_the_drag():
    rows, flight = sensed_flight("quadrotor", {"reference.duration": 8.0, "simulator.esc.rate": 0})
    rough = guess("quadrotor", 2, 0.5, 2).with_overrides({"platform.air.rotor_drag": 0.123})
    fit = identify_flight(recording_of(rows, "pose", "gyro"), rough)
    written = rough.with_overrides(flight_changes(rough, fit))
    assert any(note.startswith("Drag was not shown") for note in flight_notes(fit))
    assert written["platform.air.rotor_drag"] == 0.123
    assert written["platform.air.lift"] is written["platform.air.fuselage_drag"] is None
    hovering_rad_s = rows["command"][np.abs(rows["command"][:, 0] - 8) < 2, 1:].mean(axis=0)
    assert written.platform.hover_speeds_rad_s == pytest.approx(hovering_rad_s, rel=0.01)
    assert np.ptp(hovering_rad_s) > 0.02 * hovering_rad_s.mean()
    assert written["platform.inertia"][:2] == pytest.approx([0.015, 0.015], rel=0.08)


def test_an_imu_whose_z_points_down_is_refused(x500):
    names = "gyro", "accelerometer"
    rows = x500[0] | {name: x500[0][name] * [1, 1, -1, -1] for name in names}
    with pytest.raises(InputError, match="z axis points up"):
        identify_flight(recording_of(rows, *names), mrav.load_config("x500"))


def test_a_ulog_gives_its_throttles_as_the_bridge_would_have_meant_them(tmp_path):
    config = mrav.load_config("x500", {"px4.thr_mdl_fac": 1.0, "px4.motor_numbers": [2, 1, 3, 4]})
    times_s = 1 + np.arange(100) / 100
    controls = np.tile([0.25, 1.0, 0.0, np.nan], (100, 1))
    path = tmp_path / "flight.ulg"
    write_ulog(path, times_s, np.ones((100, 6)), np.zeros((100, 4)), range(4), controls)
    recording, _ = read_recording(path, config, SpeedOptions())
    assert recording.is_throttle
    assert not recording.speeds
    assert recording.commands.values[0] == pytest.approx([1000, 575, 150, 0])


@pytest.mark.parametrize(
    ("header", "rotors", "seconds", "flags", "cause"),
    [
        (numbered("pwm_{}"), 1500, 6, (), "--throttle-range"),
        (numbered("pwm_{}"), 1500, 6, ("--throttle-range", 0, 1), "above --throttle-range"),
        (numbered("pwm_{}"), 1500, 6, ("--throttle-range", 1, 0), "lowest first"),
        (numbered("mot {}"), 770, 6, (), "--speed-unit"),
        (numbered("mot {}"), 770, 6, ("--speed-unit", "rpm"), "times the configured thrust"),
        (numbered("cmd_{} (rad/s)"), 770, 3, (), "It takes 4 s"),
        (numbered("cmd_{} (rad/s)"), 0, 6, (), "do not turn"),
        (numbered("cmd_{} (rad/s)"), np.nan, 6, (), "'cmd_1 (rad/s)' has no values"),
        ("rpm_1,rpm_2,rpm_3", 7000, 6, (), "of 3 rotors"),
        ("volts,amps", 12, 6, (), "no rotor speeds or commands"),
    ],
)
def test_a_table_that_cannot_serve_says_why(tmp_path, header, rotors, seconds, flags, cause):
    times_s = np.arange(0, seconds, 0.02)[:, None]
    poses = np.hstack([times_s, np.sin(times_s) * [1, 0, 0, 0, 0, 0, 0] + [0, 0, 1, 1, 0, 0, 0]])
    speeds = np.hstack([times_s, np.full((len(times_s), header.count(",") + 1), rotors)])
    table = write_table(tmp_path / "flight.csv", {POSE: poses, header: speeds})
    status, result = run_cli(
        "identify", "flight", table, "--config", "x500", "--out", tmp_path, *flags
    )
    assert status == 1
    assert cause in result["error"]


def test_errors_without_any_noise_can_be_weighed():
    weigh = by_prediction(np.ones(2000, bool), 100.0)(np.zeros((2000, 1)))
    assert np.abs(weigh(np.ones((2000, 1)))).max() < 1  # a constant is predicted in full


def test_motors_that_coast_while_the_throttle_is_cut_do_not_spoil_the_lag(x500):
    rows, config = dict(x500[0]), mrav.load_config("x500")
    rows["command"] = commands = rows["command"].copy()
    commands[(commands[:, 0] > 5) & (commands[:, 0] % 2 < 0.1), 1:] = 150
    recording = replace(recording_of(rows, "gyro", "accelerometer"), is_throttle=True)
    fit = identify_flight(recording, config)
    assert fit.values["time_constant"].value == pytest.approx(np.sqrt(2) * 0.025, rel=0.15)
    assert any("throttle of zero" in note for note in flight_notes(fit))


def test_a_hover_with_a_punch_is_no_idling_though_the_thrust_was_guessed_at_half():
    times_s, platform = np.arange(0, 12, 0.01), mrav.load_config("x500").platform
    loads = 1 + 2.2 * np.exp(-(((times_s - 4) / 0.15) ** 2))
    forces_n = np.outer(np.where(times_s < 2, 0.05, loads), [platform.weight_n / 8] * 4)
    readings = np.outer(loads, [0, 0, 9.81])
    on_ground = find_ground(None, platform, times_s, forces_n, readings, np.zeros((1200, 0)))
    np.testing.assert_array_equal(on_ground, times_s < 2)
