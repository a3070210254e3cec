import numpy as np
import pytest
from transforms3d.euler import quat2euler

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.simulation.plant import Plant
from mrav_nmpc_ros.simulation.scenario import load_scenario

QUIET = {"pose.position_noise": 0, "pose.attitude_noise": 0, "esc.noise": 0, "gyro.rate": 0}


def floating(**simulator):
    """The x500 with its weight taken, and sensors without noise."""
    simulator = {"start_position": [1, 0, 5], "pull": 1.0, **QUIET, **simulator}
    return Plant(mrav.load_config("x500", {"simulator": simulator}))


def read(plant, sensor, until_s):
    return [sample for sample in plant.advance_to(until_s) if sample.sensor == sensor]


def test_drift_has_its_size_and_its_correlation_time():
    plant = floating(**{"pose.drift": 0.3, "pose.drift_time": 0.1, "esc.rate": 0})
    plant.held = True
    errors_m = np.array([s.values[0] for s in read(plant, "pose", 30)]) - plant.body.position_m
    assert errors_m.std() == pytest.approx(0.3, rel=0.1)
    assert np.mean(errors_m[10:] * errors_m[:-10]) / errors_m.var() == pytest.approx(0.37, abs=0.1)


def test_a_frame_that_has_jumped_turns_positions_and_headings_alike():
    plant = floating(**{"pose.frame_shift": [0, 0, 2], "pose.frame_turn_deg": 90})
    position_m, quaternion = read(plant, "pose", 0.1)[-1].values
    assert position_m == pytest.approx([0, 1, plant.body.position_m[2] + 2])
    assert np.degrees(quat2euler(quaternion)) == pytest.approx([0, 0, 90])


def test_poses_run_away_at_their_acceleration():
    pose = read(floating(**{"pose.runaway": [0, 3, 0]}), "pose", 1)[-1]
    assert pose.values[0][1] == pytest.approx(1.5 * pose.stamp_s**2)


def test_recorded_errors_are_added_from_a_file_beside_the_scenario(tmp_path):
    (tmp_path / "e.csv").write_text("time_s,x_mm,y_m,z_m,yaw_deg\n70,0,0,0,0\n72,400,0,0,20\n")
    (tmp_path / "s.yaml").write_text("vehicle: x500\nsimulator: {pose: {error_file: e.csv}}")
    plant = Plant(load_scenario(tmp_path / "s.yaml", {"simulator": QUIET}).config)
    pose = read(plant, "pose", 1)[-1]
    assert pose.values[0][0] == pytest.approx(0.2 * pose.stamp_s)
    assert np.degrees(quat2euler(pose.values[1])[2]) == pytest.approx(10 * pose.stamp_s)


def test_errors_with_a_gap_are_refused(tmp_path):
    (path := tmp_path / "e.csv").write_text("time_s,x_m,y_m,z_m\n0,0,0,0\n1,nan,0,0\n2,0,0,0\n")
    with pytest.raises(mrav.InputError, match="line 3"):
        floating(**{"pose.error_file": str(path)})


def test_one_speed_sensor_reads_half():
    plant = floating(**{"esc.scale": 0.5, "esc.scaled_rotors": "rear_left"})
    plant.run_steadily(np.full(4, 600.0), np.zeros(0))
    assert read(plant, "esc", 0.05)[-1].values[0] == pytest.approx([600, 300, 600, 600])
    with pytest.raises(mrav.ConfigError, match="choose from"):
        floating(**{"esc.scaled_rotors": "r9"})


def test_an_imu_away_from_the_centre_feels_the_turning():
    imu = {"gyro.rate": 1000, "accelerometer": {"enabled": True, "noise": 0}}
    plant = floating(imu_position=[0.1, 0, 0], torque=[0, 0, 0.044 * 20], **imu)
    felt_m_s2 = read(plant, "accelerometer", 0.5)[-1].values[0]
    assert felt_m_s2 == pytest.approx([-0.1 * 10**2, 0.1 * 20, 9.81], rel=0.01)


def test_a_weak_battery_caps_the_speeds():
    plant = floating(battery=0.6, esc_timeout=9.0)
    plant.motors.command(0.0, [500, 700, 900, 1000], [])
    plant.advance_to(0.5)
    assert plant.motors.speeds_rad_s == pytest.approx([500, 600, 600, 600], rel=1e-3)
