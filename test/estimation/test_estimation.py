import numpy as np
import pytest
from support import fly, hovering

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.estimation.mocap import MocapFrames
from mrav_nmpc_ros.estimation.raw_state import fit_velocity
from mrav_nmpc_ros.model.rotations import from_yaw, multiply
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop


def test_the_least_squares_velocity_is_exact_for_a_parabola():
    t = 1.8e9 + np.array([0, 1, 2, 4, 5]) / 64
    np.testing.assert_allclose(
        fit_velocity(t, np.outer((t - t[0]) ** 2, [1, 2, 3])), np.array([1, 2, 3]) * 10 / 64
    )


@pytest.mark.parametrize("scale", [0.6, 2.5])
@pytest.mark.parametrize("esc_hz", [0, 100])
def test_the_motor_lag_is_learned(scale, esc_hz):
    status = fly(
        "slow_motors", {"simulator.motor_lag_scale": scale, "simulator.esc.rate": esc_hz}
    ).status
    assert status.motor_lag_scale == pytest.approx(scale, rel=0.15)


def test_the_estimated_wrench_is_the_true_one():
    flight = hovering(overrides={"simulator.mass_scale": 1.2})
    flight.set_parameters(
        {"simulator.force": [1.2, -0.9, 0], "simulator.torque": [0.03, -0.02, 0.01]}
    )
    flight.run(5.0)
    status = flight.pilot.status()
    np.testing.assert_allclose(status.disturbance_torque_nm, [0.03, -0.02, 0.01], atol=0.004)
    # The wind, less the extra weight; the configured mass then accounts for the rest.
    np.testing.assert_allclose(
        status.disturbance_force_n, [1.2, -0.9, -0.2 * 1.042 * 9.81], atol=0.15
    )


def disturb_poses(flight, change):
    deliver = flight.deliver["pose"]
    flight.deliver["pose"] = lambda stamp, position, quaternion: deliver(
        stamp, *change(position, quaternion)
    )
    return lambda: flight.deliver.update(pose=deliver)


@pytest.mark.parametrize("turn", [from_yaw(np.pi), np.array([0.0, 1.0, 0.0, 0.0])])
def test_swapped_markers_are_never_believed(turn):
    flight = hovering()
    restore = disturb_poses(
        flight, lambda position, quaternion: (position, multiply(quaternion, turn))
    )
    flight.run(0.45)
    restore()
    flight.run(1.0)
    assert flight.pilot.mode == "hold"
    assert np.abs(flight.record().between(1.0).attitude_error_deg).max() < 2


def test_a_lasting_shift_of_the_frame_is_taken_up():
    flight = hovering()
    disturb_poses(flight, lambda position, quaternion: (position + [2, 0, 0], quaternion))
    flight.run(5.0)
    assert flight.pilot.mode == "hold"
    assert flight.plant.body.position_m[0] == pytest.approx(-2, abs=0.02)


def test_a_frozen_pose_counts_as_lost_even_in_hover():
    flight = hovering()
    flight.set_parameters({"simulator.pose.repeated_share": 1.0})
    flight.run(0.6)
    assert flight.pilot.mode == "failsafe"
    assert "repeated" in flight.pilot.status().reason


def test_sensors_without_noise_are_not_taken_for_frozen():
    quiet = {"position_noise": 0, "attitude_noise": 0}
    result = fly(
        "figure_eight",
        {"simulator": {"pose": quiet, "gyro.noise": 0, "esc.noise": 0, "mass_scale": 1.2}},
    )
    assert result.status.reason == "landed"


def test_telemetry_that_drops_to_zero_does_not_stop_a_healthy_rotor():
    flight = hovering()
    deliver = flight.deliver["esc"]
    flight.deliver["esc"] = lambda stamp, speeds, angles: deliver(
        stamp, speeds * [1, 0, 1, 1], angles
    )
    flight.pilot.follow(mrav.SampledTrajectory([0], [[0.4, -0.4, 3.2]]))
    flight.pilot.engage()
    flight.run(3.0)
    assert flight.pilot.status().failed_rotors == ()
    assert flight.record().between(4.0).rms_error_m < 0.01


def test_y_up_motion_capture_and_a_marker_offset():
    frames = MocapFrames(
        mrav.load_config(
            "quadrotor", {"mocap": {"axes": "y_up", "center_of_mass": [0.1, 0, -0.05]}}
        )
    )
    # 2 m up, and turned a quarter to the left, which is about its y. Its z points south.
    position, quaternion = frames.convert((1.0, 2.0, 3.0), (np.sqrt(0.5), 0.0, np.sqrt(0.5), 0.0))
    np.testing.assert_allclose(position, [1.0, -2.9, 1.95])
    np.testing.assert_allclose(quaternion, from_yaw(np.pi / 2), atol=1e-12)


QUIET = {"simulator": {"pose": {"position_noise": 0, "attitude_noise": 0}, "gyro.noise": 0}}


@pytest.mark.parametrize("after_s", [1.5, 5.0])
def test_a_frozen_pose_without_noise_is_lost_too_in_take_off_and_landing(after_s):
    flight = ClosedLoop(mrav.load_config("quadrotor", QUIET))
    flight.run(0.5)
    flight.pilot.arm()
    flight.pilot.takeoff(1.5)
    flight.run(min(after_s, 4.0))
    if after_s > 4:
        flight.pilot.land()
        flight.run(after_s - 4.0)
    flight.set_parameters({"simulator.pose.repeated_share": 1.0})
    assert flight.run(10.0, until=mrav.Mode.DISARMED)
    assert "pose lost" in flight.pilot.status().reason
    assert (flight.crashed, flight.plant.body.touches_ground) == (False, True)


@pytest.mark.parametrize("overrides", [None, QUIET])
def test_a_gyro_that_reads_zero_counts_as_lost(overrides):
    flight = hovering(overrides=overrides)
    flight.pilot.follow(mrav.SampledTrajectory([0], [[3, 0, 3]]))
    flight.pilot.engage()
    flight.run(0.1)
    deliver = flight.deliver["gyro"]
    flight.deliver["gyro"] = lambda stamp, _: deliver(stamp, np.zeros(3))
    assert flight.run(15.0, until=mrav.Mode.DISARMED)
    assert "gyro lost" in flight.pilot.status().reason
    assert not flight.crashed


def test_positions_rounded_to_a_millimetre_are_not_repeats():
    flight = hovering()
    disturb_poses(flight, lambda position, quaternion: (position.round(3), quaternion))
    flight.run(3.0)
    assert flight.pilot.status().inputs["pose"].dropped == {}


@pytest.mark.parametrize("offset_s", [-0.08, -0.04, 0.04])
def test_an_error_in_the_poses_stamps_is_learned_and_named(offset_s):
    late = {
        "simulator.pose.delay": max(offset_s, 0.0) + 0.005,
        "simulator.pose.stamp_offset": offset_s,
    }
    result = fly("slow_motors", {**late, "simulator.motor_lag_scale": 1})
    assert result.record.between(0).rms_error_m < 0.04
    (warning,) = result.status.warnings
    assert float(warning.split()[3]) == pytest.approx(offset_s, abs=0.005)
