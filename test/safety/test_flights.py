"""Each failsafe, in a shipped scenario."""

import gc
import sys

import numpy as np
import pytest
from kept import fly_kept
from support import fly, hovering, speeds, velocities

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.simulation.campaign import fly_drawn
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop


def tracked(scenario, overrides=None):
    """The flight from the start of its reference, which it must have kept to, on all rotors."""
    result = fly(scenario, overrides)
    record = result.record.between(0.01)
    assert set(record.modes) == {"track"}
    assert result.status.failed_rotors == ()
    return record, result.status


@pytest.mark.parametrize("vehicle", ["quadrotor", "tilt_hex"])
@pytest.mark.parametrize("mass_scale", [0.8, 1.2])
def test_payload_and_wind_leave_under_10_mm_after_5_s(vehicle, mass_scale):
    overrides = mrav.load_config(vehicle).given | {"simulator.mass_scale": mass_scale}
    unset = dict.fromkeys(mrav.load_config("quadrotor").given)
    record, _ = tracked("payload_and_wind", unset | overrides)
    assert record.config.platform.name == vehicle
    assert np.linalg.norm(record.between(5.0).position_error_m, axis=1).max() < 0.010


@pytest.mark.parametrize(
    ("scenario", "overrides"),
    [
        ("delays", {}),
        ("slow_motors", {}),
        ("slow_motors", {"simulator.motor_lag_scale": 0.5}),
        ("slow_motors", {"simulator.motor_lag_scale": 1, "simulator.inertia_scale": 1.5}),
        ("slow_motors", {"simulator.motor_lag_scale": 1, "simulator.command_delay": 0.02}),
        ("serial_telemetry", {}),
        ("serial_telemetry", {"simulator.esc.one_at_a_time": False}),
        ("no_telemetry", {}),
        ("no_telemetry", {"simulator.motor_lag_scale": 1}),
        ("no_telemetry", {"simulator.gyro.rate": 100}),
    ],
)
def test_delays_and_wrong_motors_stay_within_40_mm(scenario, overrides):
    assert tracked(scenario, overrides)[0].rms_error_m < 0.040


@pytest.mark.parametrize("seed", range(3))
def test_bad_poses_are_counted_and_stay_within_40_mm(seed):
    record, status = tracked("bad_poses", {"simulator.seed": seed})
    assert record.rms_error_m < 0.040
    dropped = status.inputs["pose"].dropped
    assert set(dropped) == {
        "not finite",
        "not a unit quaternion",
        "repeated",
        "out of order",
        "jump",
    }
    assert min(dropped.values()) > 15


@pytest.mark.parametrize("attitude", ["quaternion", "euler"])
def test_three_turns_of_yaw(attitude):
    record, _ = tracked("yaw_turns", {"controller.attitude": attitude})
    assert (
        np.ptp(np.unwrap(2 * np.arctan2(record.quaternion[:, 3], record.quaternion[:, 0])))
        > 0.99 * 6 * np.pi
    )
    assert np.abs(record.attitude_error_deg[:, 2]).max() < 10
    assert np.linalg.norm(record.position_error_m, axis=1).max() < 0.030


@pytest.mark.parametrize("speed_m_s", [1.5, 3.0])
def test_a_far_goal_is_approached_at_the_set_speed_without_sinking(speed_m_s):
    record, _ = tracked("far_goal", {"flight.approach_speed": speed_m_s})
    assert speeds(record).max() == pytest.approx(speed_m_s, rel=0.1)
    assert np.ptp(record.position_m[:, 2]) < 0.05
    np.testing.assert_allclose(record.position_m[-1, :2], [8, 6], atol=0.01)


def test_a_far_jump_inside_a_trajectory_is_approached_too():
    flight, t = hovering(), np.arange(0, 8, 0.05)
    flight.pilot.follow(
        mrav.SampledTrajectory(t, [0, 0, 3.1] + np.outer(t > 1, [6, 0, 0]), stamped=False)
    )
    flight.pilot.engage()
    flight.run(7.5)
    assert speeds(flight.record()).max() < 1.7
    assert flight.plant.body.position_m[0] == pytest.approx(6, abs=0.01)


def test_a_step_within_the_leash_passes_unchanged():
    flight = hovering()
    goal_m = flight.plant.body.position_m + [0.68, 0, 0]
    flight.pilot.follow(mrav.SampledTrajectory([0], [goal_m]))
    flight.pilot.engage()
    start_s = flight.time_s
    flight.run(3.0)
    assert np.abs(flight.record().between(start_s + 0.001).reference_position_m - goal_m).max() == 0


def test_a_reference_engaged_late_is_caught_up_with():
    late = fly("engaged_late").record
    on_time = fly("figure_eight", {"reference.duration": 14}).record
    assert speeds(late).max() < speeds(on_time).max() + 0.6
    assert np.ptp(late.between(0).position_m[:, 2]) < 0.2
    np.testing.assert_allclose(
        late.between(9, 13).position_m, on_time.between(9, 13).position_m, atol=0.01
    )


def test_a_heavy_take_off_after_a_long_idle_and_its_landing():
    result = fly("heavy_takeoff")
    heights_m = result.record.position_m[:, 2] - result.record.position_m[100, 2]
    assert 0.98 < heights_m.max() < 1.15
    assert np.abs(result.record.position_m[:, :2] - [12, -7]).max() < 0.05
    assert result.touchdown_speed_m_s < 0.6
    assert (result.status.mode, result.status.reason) == ("disarmed", "landed")


def test_a_take_off_is_stopped_if_a_rotor_does_not_turn():
    with pytest.raises(mrav.MravError, match="ESC of left"):
        ClosedLoop(mrav.load_config("quadrotor", {"simulator.stopped_rotors": ["left"]})).take_off()


def test_a_take_off_is_stopped_if_the_vehicle_stays_down():
    with pytest.raises(mrav.MravError, match="did not lift off"):
        ClosedLoop(mrav.load_config("quadrotor", {"simulator.mass_scale": 4})).take_off()


@pytest.mark.parametrize(
    ("scenario", "told"),
    [("pose_lost", "pose lost"), ("foreign_stamps", "stamp from another clock")],
)
@pytest.mark.parametrize("height_m", [1.0, 5.0])
def test_without_a_pose_it_descends_level_and_disarms_on_the_ground(scenario, told, height_m):
    result = fly(scenario, {"flight.takeoff_height": height_m, "reference.duration": 20})
    record = result.record
    falling = record.where(record.modes == "failsafe")
    assert falling.times_s[0] == pytest.approx(4.5, abs=0.03)
    assert -velocities(record)[:, 2].min() < 1.5
    assert falling.between(6.0).tilt_deg.max() < 5
    assert falling.position_m[-1, 2] < 0.15
    assert result.status.mode == "disarmed"
    assert told in result.status.reason


@pytest.mark.parametrize(
    ("scenario", "told"),
    [
        ("reference_stops", "reference ended"),
        ("reference_nan", "NaN"),
        ("clock_jump", "clock jumped by -3600"),
    ],
)
def test_it_brakes_and_holds(scenario, told):
    result = fly(scenario)
    assert result.status.mode == "hold"
    assert told in result.status.reason
    assert speeds(result.record.between(7.5)).max() < 0.05
    assert np.ptp(result.record.between(0).position_m[:, 2]) < 0.1


@pytest.mark.parametrize(
    ("scenario", "told"),
    [
        ("gyro_lost", "gyro lost"),
        ("geofence", "outside the geofence"),
        ("solver_dead", "overran its deadline 5 times"),
    ],
)
def test_it_lands_in_failsafe_and_names_the_cause(scenario, told):
    result = fly(scenario)
    assert "failsafe" in result.record.modes
    assert result.status.mode == "disarmed"
    assert told in result.status.reason
    assert result.touchdown_speed_m_s < 0.6


def test_a_reference_that_leaves_the_geofence_is_not_followed_out():
    result = fly(
        "far_goal", {"flight.geofence_min": [-3, -3, -1], "flight.geofence_max": [3, 3, 3]}
    )
    assert (result.status.mode, result.status.reason) == (
        "hold",
        "the reference leaves the geofence",
    )
    assert result.record.position_m[:, 0].max() < 3


@pytest.mark.parametrize("solver", ["builtin", "acados"])
def test_the_solver_recovers_within_five_cycles(solver):
    record, status = tracked("solver_hiccups", {"controller.solver": solver})
    assert record.rms_error_m < 0.040
    assert 1 <= status.counters["failed_solves"] < 5
    assert status.counters["late_solves"] == 3
    assert status.counters["solver_resets"] >= 2


@pytest.mark.parametrize("at_once", [False, True])
@pytest.mark.parametrize("rotor", [f"r{number}" for number in range(1, 7)])
def test_the_tilt_hex_flies_on_without_any_one_rotor(rotor, at_once):
    flight = hovering("tilt_hex")
    flight.set_parameters({"simulator.stopped_rotors": [rotor], "simulator.stop_at_once": at_once})
    flight.run(5.0)
    status, error_m = flight.pilot.status(), flight.record().between(1.5).position_error_m
    assert (status.mode, status.failed_rotors) == ("hold", (rotor,))
    assert flight.command.rotor_speeds[int(rotor[1]) - 1] == 0
    assert -error_m[:, 2].min() < 0.5
    assert np.linalg.norm(error_m, axis=1).max() < 1.0
    assert np.linalg.norm(error_m[-1]) < 0.03


def test_a_rotor_that_stops_at_once_is_found_in_a_tenth_of_a_second():
    flight = hovering("tilt_hex")
    flight.set_parameters({"simulator.stopped_rotors": ["r2"], "simulator.stop_at_once": True})
    flight.run(0.1)
    assert flight.pilot.status().failed_rotors == ("r2",)


def test_it_keeps_tracking_and_lands_without_a_rotor():
    result = fly("rotor_stops")
    error_m = result.record.where(result.record.modes == "track").position_error_m
    assert (result.status.reason, result.status.failed_rotors) == ("landed", ("r6",))
    assert -error_m[:, 2].min() < 0.5
    assert (
        np.linalg.norm(error_m, axis=1).max() < 0.7
    )  # within the leash, so this is the true error


def test_where_the_rest_cannot_hover_it_says_so_and_beats_a_free_fall():
    flight = hovering("x500", height_m=5.0)
    flight.set_parameters({"simulator.stopped_rotors": ["front_left"]})
    assert flight.run(1.0, until=mrav.Mode.FAILSAFE)
    assert "rotor front_left stopped, and the others cannot hover" in flight.pilot.status().reason
    assert flight.run(10.0, until=mrav.Mode.DISARMED)
    assert flight.plant.impact_speed_m_s < 0.7 * np.sqrt(2 * 9.81 * 5)


@pytest.mark.parametrize("attitude_deg", [[180, 0, 0], [0, 175, 40], [130, 20, -100]])
def test_released_upside_down_it_recovers(attitude_deg):
    record = fly("upside_down", {"simulator.start_attitude_deg": attitude_deg}).record
    assert record.position_m[:, 2].min() > 5
    assert record.between(11.0).tilt_deg.max() < 2
    assert record.between(11.0).rms_error_m < 0.01


def test_the_simulated_escs_time_out():
    plant = hovering().plant
    plant.advance_to(plant.time_s + 0.2)
    assert plant.motors.speeds_rad_s.min() > 350
    plant.advance_to(plant.time_s + 1.0)
    assert plant.motors.speeds_rad_s.max() < 1


@pytest.mark.parametrize("seed", range(6))
def test_a_few_seeds_of_the_campaign(seed):
    assert fly_drawn(("free_air", seed)).failure == ""


def test_the_backup_controller_does_not_spend_late_motors_on_yaw():
    verdict = fly_kept(80429)
    assert verdict.faults.endswith("late commands, solver dead")
    assert verdict.failure == ""


def test_a_long_flight_allocates_nothing_that_stays():
    flight = hovering(overrides={"simulator.pose.jump_share": 0.02})
    flight.recording, blocks = False, []
    for _ in range(2):
        flight.run(20.0)
        gc.collect()
        blocks.append(sys.getallocatedblocks())
    assert blocks[1] - blocks[0] < 200  # over 5000 cycles


@pytest.mark.parametrize("count", [2, 3, 20])
@pytest.mark.parametrize("duration_s", [0.01, 0.2, 0.5, 1.0])
def test_a_far_goal_given_as_an_impossibly_quick_move_is_approached(duration_s, count):
    flight, share = hovering(), np.linspace(0, 1, count)
    start_m = flight.plant.body.position_m.copy()
    flight.pilot.follow(
        mrav.SampledTrajectory(
            flight.time_s + duration_s * share, start_m + np.outer(share, [10, 0, 0])
        )
    )
    flight.pilot.engage()
    flight.run(9.5)
    assert speeds(flight.record()).max() < 3.5
    assert flight.record().position_m[:, 2].min() > start_m[2] - 0.3
    np.testing.assert_allclose(flight.plant.body.position_m, start_m + [10, 0, 0], atol=0.05)


@pytest.mark.parametrize("index", [1, 40, -2])
def test_an_outlier_in_the_reference_is_ridden_out(index):
    flight = hovering()
    positions_m = np.tile(flight.plant.body.position_m, (100, 1))
    positions_m[index, 0] += 0.5
    flight.pilot.follow(mrav.SampledTrajectory(flight.time_s + 0.02 * np.arange(100), positions_m))
    flight.pilot.engage()
    flight.run(4.0)
    assert np.abs(flight.record().position_m - positions_m[0]).max() < 0.15


def test_the_top_of_a_braked_climb_is_not_a_touchdown():
    flight = hovering(overrides={"estimator.position_noise": 0.02, "flight.approach_speed": 3.0})
    flight.pilot.follow(mrav.SampledTrajectory([0], [[0, 0, 20]]))
    flight.pilot.engage()
    flight.run(2.0)
    flight.pilot.land()
    assert not flight.run(4.0, until=mrav.Mode.DISARMED)


def test_a_short_jump_of_the_clock_is_named_too():
    flight = hovering()
    flight.clock_offset_s += 0.45
    flight.run(2.0)
    assert (flight.pilot.mode, flight.pilot.status().reason) == (
        "hold",
        "the clock jumped by +0.45 s",
    )


def test_lying_upside_down_it_disarms():
    flight = hovering(height_m=0.3)
    flight.plant.body.quaternion[:] = [0, 1, 0, 0]
    assert flight.run(4.0, until=mrav.Mode.DISARMED)
