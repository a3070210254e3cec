import math

import numpy as np
import pytest
from user_files import run_json, shared, table_text, written

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.identification.thrust.fit import identify_thrust

K, RATIO_M = 1.2e-5, 0.016
W = np.linspace(200, 900, 15)
RPM, F = W * 60 / math.tau, K * W**2
GF = F / 9.80665e-3


def stand(folder, header, *columns):
    return written(folder, table_text(header, np.column_stack(columns)))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("thrust_g,rpm", (GF, RPM)),
        ("Speed (rpm),Thrust (kgf)", (RPM, GF / 1000)),
        ("omega [rad/s],Force [N]", (W, -F)),
        ("Prop speed (Hz),Sample rate (Hz),Thrust (lbf)", (RPM / 60, 0 * W + 80, F / 4.4482216)),
        ("MotorRPM,ThrustN,Thrust (gf),Efficiency (g/W)", (RPM, F, GF, 1 / W)),
        ("Target RPM,Measured RPM,Airspeed (m/s),Thrust (N)", (1.2 * RPM, RPM, W / 50, F)),
        ("P1 - force Fz (thrust) (N),P1 - rotation speed (rpm)", (F, RPM)),
        ("Thrust (N),Electrical Speed (RPM),Optical Speed (RPM)", (F, 2 * RPM, RPM)),
        ("Thrust (N),Electrical Speed (RPM),Optical Speed (RPM)", (F, RPM, 0 * RPM)),
    ],
)
def test_other_stands_give_the_same_coefficient(tmp_path, header, columns):
    fit = identify_thrust(stand(tmp_path, header, *columns))
    assert fit.coefficient == pytest.approx(K, rel=1e-6)


def test_tare_spikes_and_the_sign_of_torque_do_not_move_the_fit(tmp_path):
    speeds = np.append(0, W)
    thrusts, torques = K * speeds**2 + 0.8, -RATIO_M * K * speeds**2 + 0.01
    speeds[[4, 9]] = 30_000, 0.3
    path = stand(tmp_path, "speed (rad/s),thrust (N),torque (N.m)", speeds, thrusts, torques)
    fit = identify_thrust(path)
    assert (fit.coefficient, fit.torque_ratio_m) == pytest.approx((K, RATIO_M))


def test_a_throttle_column_that_was_left_empty_does_not_lose_the_tare(tmp_path):
    speeds = np.append(0, W)
    columns = speeds, K * speeds**2 + 0.3, np.full(len(speeds), np.nan)
    fit = identify_thrust(stand(tmp_path, "speed (rad/s),thrust (N),throttle", *columns))
    assert fit.coefficient == pytest.approx(K)


def test_a_rotor_that_keeps_its_own_thrust_polynomial_is_named(tmp_path, capsys):
    words = ["identify", "thrust", stand(tmp_path, "rpm,thrust (N)", RPM, F)]
    words += ["--config", "quadrotor", "--set", "platform.rotors.left.thrust_polynomial=[0,0,5e-4]"]
    notes = run_json(capsys, tmp_path, *words)["notes"]
    assert "These rotors keep values of their own: left. See --only." in notes


@pytest.mark.parametrize(
    ("header", "columns", "cause", "mend"),
    [
        ("thrust,rpm", (GF, RPM), "has no unit", ["--thrust-unit", "gf"]),
        ("thrust (N),speed", (F, W), "has no unit", ["--speed-unit", "rad_s"]),
        ("thrust (N),eRPM", (F, 7 * RPM), "--pole-pairs", ["--pole-pairs", 7]),
        ("thrust (N),rpm1,rpm2", (F, RPM, RPM / 2), "differ", ["--speed-column", "rpm1"]),
        ("thrust (N),pwm", (F, W), "no column of measured rotor speed", None),
        ("thrust (N),rpm", (W, RPM), "does not follow the square", None),
        ("thrust (N),rpm", (F[:2], RPM[:2]), "3 or more speeds", None),
        ("thrust (N),rpm", (0 * F, RPM), "does not follow", None),
    ],
)
def test_what_is_unclear_is_asked_for(tmp_path, capsys, header, columns, cause, mend):
    words = ["identify", "thrust", stand(tmp_path, header, *columns)]
    assert cause in run_json(capsys, tmp_path, *words)["error"]
    if mend:
        assert run_json(capsys, tmp_path, *words, *mend)["thrust_coefficient"] == pytest.approx(K)


def test_the_configuration_has_the_result_in_its_own_unit(tmp_path, capsys):
    header = "PWM (us),rpm,thrust (N),torque (Nm),Voltage (V)"
    path = stand(tmp_path, header, 1000 + W, RPM, F, RATIO_M * F, 0 * W + 16)
    words = ["identify", "thrust", path, "--config", "quadrotor", "--throttle-range", 1000, 2000]
    result = run_json(capsys, tmp_path, *words)
    config = mrav.load_config(result["config"])
    assert config["platform.actuator.thrust_coefficient"] == pytest.approx(K * math.tau**2, 1e-4)
    assert config["platform.actuator.torque_ratio"] == pytest.approx(RATIO_M)
    assert config["px4.calibration_voltage"] == 16
    signal = np.interp(500, config["px4.throttle_speeds"], config["px4.throttle_signals"])
    assert signal == pytest.approx(0.5, abs=1e-3)

    before = (tmp_path / "out/thrust.yaml").read_bytes()
    again = run_json(capsys, tmp_path, "identify", "thrust", path, "--config", result["config"])
    assert "would be overwritten" in again["error"]
    assert (tmp_path / "out/thrust.yaml").read_bytes() == before


def test_a_vehicle_that_could_not_hover_gets_its_figures_and_no_file(tmp_path, capsys):
    path = stand(tmp_path, "rpm,thrust (N)", RPM, F / 10)
    result = run_json(capsys, tmp_path, "identify", "thrust", path, "--config", "quadrotor")
    assert "cannot hover" in result["error"]
    assert result["thrust_coefficient"] == pytest.approx(K / 10)
    assert not (tmp_path / "out/thrust.yaml").exists()


@pytest.mark.parametrize(
    ("name", "coefficient", "drag"),
    [
        ("bench_so_v5/Steps*", 1.43e-6, 1.57e-8),
        ("bench_so_v5/TimeConstant*", 1.43e-6, 1.57e-8),
        ("bench_1520/*.csv", 1.13e-6, None),
    ],
)
def test_real_stands_give_their_published_coefficients(tmp_path, capsys, name, coefficient, drag):
    result = run_json(capsys, tmp_path, "identify", "thrust", shared(name))
    assert result["thrust_coefficient"] == pytest.approx(coefficient, rel=0.05)
    assert result["torque_coefficient"] == (drag and pytest.approx(drag, rel=0.05))
    law = mrav.load_config(result["config"]).platform.rotors[0].actuator.thrust_polynomial
    assert law[2] == pytest.approx(coefficient, rel=0.05)
