"""Set-up errors, odd but sound vehicles, and bad moments in flight, on the realistic plant."""

import re

import numpy as np
import pytest
from mistaken import hard_case, hard_cases, scenario_on, vehicle
from real_air import released
from support import velocities

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop
from mrav_nmpc_ros.simulation.random_vehicle import random_vehicle
from mrav_nmpc_ros.simulation.runner import run_scenario
from mrav_nmpc_ros.simulation.stopped_take_off import try_take_off

WITH, WITHOUT = {}, {"simulator.accelerometer.enabled": False}
VEHICLES = pytest.mark.parametrize(
    ("name", "imu"),
    [("quadrotor", WITH), ("tilt_hex", WITHOUT), ("x500", WITH)],
    ids=["quadrotor", "tilt_hex, no accelerometer", "x500"],
)
EVERY_WAY = pytest.mark.parametrize(
    ("name", "imu"),
    [
        pytest.param(name, imu, id=name + ", no accelerometer" * bool(imu))
        for name in ("quadrotor", "tilt_hex", "x500")
        for imu in (WITH, WITHOUT)
    ],
)
CAUSES = {
    "leads_swapped": "swapped",
    "leads_moved": "moved round",
    "spins_reversed": "every rotor",
    "one_spin_reversed": r"rotor \S+ seems to spin",
    "mocap_y_up": "y_up",
    "mocap_z_down": "z_down",
    "body_turned": r"-90\] to mocap",
    "body_backwards": r"180\] to mocap",
    "imu_turned": r" 90\] to estimator",
    "imu_backwards": r"0, 180\] to estimator",
    "poses_in_millimetres": "mocap.scale",
    "esc_reads_double": "speed_scale",
    "wrong_propeller": "push the wrong way",
}
ODDITIES = {
    "inertia times 3": {"inertia_scale": 3},
    "inertia over 3": {"inertia_scale": 1 / 3},
    "heavy": {"mass_scale": 1.4},
    "slow motors": {"motor_lag_scale": 4},
    "off centre": {"center_of_mass": [0.07, 0.07, 0]},
    "slope": {"slope_deg": 12},
    "wind": {"wind": [4.2, 4.2, 0]},
}


def flown(scenario, name, overrides):
    result = run_scenario(scenario_on(scenario, name, overrides))
    assert not result.crashed
    return result


@EVERY_WAY
@pytest.mark.parametrize("mistake", CAUSES)
def test_a_set_up_error_stops_the_take_off_and_is_named(mistake, name, imu):
    attempt = try_take_off(scenario_on(mistake, name, imu).config)
    assert attempt.harm == ""
    assert re.search(CAUSES[mistake], attempt.told)


@pytest.mark.parametrize("mistake", ["leads_moved", "imu_backwards", "body_turned"])
def test_a_vehicle_that_hovers_a_little_tilted_is_checked_too(mistake):
    config = scenario_on(mistake, (7,)).config
    assert find_hover(config.platform).leans
    assert try_take_off(config).harm == ""


def test_landing_from_the_check_gives_a_miswired_vehicle_no_authority():
    flight = ClosedLoop(scenario_on("leads_swapped", "sun_racer").config)
    flight.run(0.5)
    ground_m = flight.plant.body.position_m[2]
    flight.pilot.arm()
    flight.pilot.takeoff()
    while flight.plant.body.position_m[2] < ground_m + 0.01:
        flight.step()
    flight.pilot.land()
    flight.run(1.0)
    assert flight.pilot.mode is mrav.Mode.DISARMED
    assert flight.record().tilt_deg.max() < 45


@pytest.mark.parametrize(
    ("name", "held_s"), [("sun_racer", 1), ("x500", 5), ((0, 0.045), 2)], ids=str
)
def test_a_sound_vehicle_takes_off_from_a_hand(name, held_s):
    held = {"simulator.hand.launch_after": held_s}
    flight = ClosedLoop(scenario_on("hand_launch", name, held).config)
    flight.take_off()
    assert flight.record().position_m[:, 2].min() > 1.4
    assert flight.record().tilt_deg.max() < 25


def test_a_miswired_vehicle_is_let_down_gently_from_a_hand():
    miswired = {"simulator.hand.launch_after": 2.0, "simulator.swapped_leads": [1, 3]}
    flight = ClosedLoop(scenario_on("hand_launch", "x500", miswired).config)
    flight.run(0.5)
    flight.pilot.arm()
    flight.pilot.takeoff()
    assert flight.run(10.0, until=mrav.Mode.DISARMED)
    assert "swapped" in flight.pilot.status().reason
    assert flight.plant.body.touches_ground
    assert not flight.crashed


@VEHICLES
@pytest.mark.parametrize("oddity", ODDITIES)
def test_an_odd_but_sound_vehicle_takes_off(oddity, name, imu):
    odd = {f"simulator.{key}": value for key, value in ODDITIES[oddity].items()}
    flight = ClosedLoop(vehicle(name).with_overrides({"simulator.realistic": True} | odd | imu))
    flight.take_off()
    assert flight.pilot.mode is mrav.Mode.HOLD
    assert not flight.crashed


@pytest.mark.parametrize("heading_deg", [-100, 25, 140])
@pytest.mark.parametrize("name", ["quadrotor", "racer", "omnicopter", (62,), (48,)], ids=str)
def test_leaning_into_a_wind_is_not_taken_for_tipping(name, heading_deg):
    windy = {"simulator.wind": [4.2, 4.2, 0], "simulator.start_attitude_deg": [0, 0, heading_deg]}
    flight = ClosedLoop(vehicle(name).with_overrides({"simulator.realistic": True} | windy))
    flight.take_off()
    assert not flight.crashed


@pytest.mark.parametrize(
    ("mistake", "name", "delay_s"),
    [
        ("leads_moved", "omnicopter", 0.005),
        ("wrong_propeller", "omnicopter", 0.005),
        ("leads_moved", "x500", 0.045),
        ("imu_backwards", "x500", 0.045),
    ],
)
def test_one_that_tips_on_its_legs_is_given_back_to_them(mistake, name, delay_s):
    config = scenario_on(mistake, name, {"simulator.command_delay": delay_s}).config
    assert try_take_off(config).harm == ""


@hard_cases("miswired")
def test_a_miswired_vehicle_with_other_faults_is_set_down_upright(case):
    assert try_take_off(hard_case(case).config).harm == ""


@hard_cases("several_faults")
def test_a_sound_vehicle_with_several_faults_flies_and_lands(case):
    result, changes = run_scenario(hard_case(case)), case["event"].get("set", {})
    damaged = changes.get("simulator.stopped_rotors") or changes.get("simulator.damaged_rotors", [])
    assert not result.crashed
    assert list(result.status.failed_rotors) == ([] if "simulator.damage" in changes else damaged)
    assert result.status.mode == "disarmed"
    calls_for_failsafe = "simulator.pose.rate" in changes or "fault" in case["event"]
    assert calls_for_failsafe or "failsafe" not in result.record.modes


@hard_cases("pose_lost")
def test_without_a_pose_or_a_clear_accelerometer_it_still_comes_down_gently(case):
    result = run_scenario(hard_case(case))
    assert not result.crashed
    assert result.status.mode == "disarmed"
    assert result.touchdown_speed_m_s < 1.1


@hard_cases("faint_mistake")
def test_a_mistake_that_has_seemed_likely_is_not_let_off_by_a_dip(case):
    assert "r1 seems to spin the other way" in try_take_off(hard_case(case).config).told


@hard_cases("turned_imu")
def test_a_turned_imu_is_steadied_before_it_tips_the_vehicle(case):
    assert try_take_off(hard_case(case).config).harm == ""


@hard_cases("on_a_leg")
def test_one_that_stands_on_a_leg_does_not_pass_for_sound(case):
    assert try_take_off(hard_case(case).config).harm == ""


@hard_cases("ground_effect")
def test_ground_effect_on_a_light_vehicle_is_taken_for_no_mistake(case):
    flight = ClosedLoop(hard_case(case).config)
    flight.take_off()
    assert flight.record().tilt_deg.max() < 30


@hard_cases("gyro_bias")
def test_a_gyros_bias_is_not_taken_for_a_turned_frame(case):
    flight = ClosedLoop(hard_case(case).config)
    flight.take_off()
    assert flight.record().tilt_deg.max() < 5


@pytest.mark.parametrize("seed", [181, 325])
def test_a_light_vehicle_with_late_commands_is_taken_over_calmly(seed):
    flight = released(random_vehicle(seed), {"simulator.command_delay": 0.055})
    flight.run(1.5)
    assert flight.record().tilt_deg.max() < 30


@pytest.mark.parametrize("imu", [WITH, WITHOUT], ids=["", "no accelerometer"])
def test_a_vehicle_that_spins_gives_up_its_heading_and_lands_upright(imu):
    flight = ClosedLoop(scenario_on("spins_up", "quadrotor", imu).config)
    flight.run(0.5)
    flight.pilot.arm()
    flight.pilot.takeoff()
    assert flight.run(20.0, until=mrav.Mode.DISARMED)
    assert not flight.crashed


@hard_cases("late_commands")
def test_a_light_vehicle_with_late_commands_is_not_taken_for_a_prompt_one(case):
    flight = ClosedLoop(hard_case(case).config)
    flight.take_off()
    assert flight.record().tilt_deg.max() < 20


@pytest.mark.parametrize("seed", [1, 3])
def test_a_servo_that_moves_is_not_taken_for_reversed_spins(seed):
    flight = ClosedLoop(mrav.load_config("fast_hex", {"simulator.seed": seed}))
    flight.take_off()
    assert flight.pilot.mode is mrav.Mode.HOLD


@EVERY_WAY
def test_a_pull_during_the_landing_does_not_stop_the_rotors_in_the_air(name, imu):
    result = flown("pulled_while_landing", name, imu)
    record = result.record
    assert result.status.reason == "landed"
    assert record.position_m[record.modes == "disarmed", 2].max() < record.position_m[-1, 2] + 0.02
    assert result.touchdown_speed_m_s < 1


@hard_cases("landing")
def test_the_legs_teach_it_nothing_that_tips_it_over(case):
    flight = released(hard_case(case).config, {}, height_m=0.5)
    flight.run(2.5)
    flight.pilot.land()
    assert flight.run(6.0, until=mrav.Mode.DISARMED)
    assert flight.record().between(3.0).tilt_deg.max() < 15


@EVERY_WAY
def test_mislabelled_markers_are_rejected(name, imu):
    record = flown("mislabelled_markers", name, imu).record
    assert record.tilt_deg.max() < 45
    assert -velocities(record)[:, 2].min() < 1.5


@EVERY_WAY
@pytest.mark.parametrize(
    ("scenario", "most_m", "told"),
    [("stalling_link", 0.04, "link stalls"), ("late_commands", 0.03, r"act 0\.05\d s late")],
)
def test_a_bad_link_is_ridden_out_and_named(scenario, most_m, told, name, imu):
    result = flown(scenario, name, imu)
    assert result.status.mode == "track"
    assert result.record.between(0).rms_error_m < most_m
    assert re.search(told, " ".join(result.status.warnings))


@pytest.mark.parametrize("imu", [WITH, WITHOUT], ids=["", "no accelerometer"])
@pytest.mark.parametrize(
    ("scenario", "name", "told"),
    [
        *(("lies_on_its_side", name, "it lies") for name in ("quadrotor", "x500")),
        ("lies_on_its_side", "racer", "it lies|it tumbles"),  # its rotors can roll it on and on
        *(("spins_up", name, "out of control") for name in ("quadrotor", "racer", (0, 0.8))),
    ],
    ids=str,
)
def test_without_the_check_a_vehicle_out_of_control_is_still_stopped(scenario, name, told, imu):
    flight = ClosedLoop(scenario_on(scenario, name, imu).config)
    flight.run(0.5)
    flight.pilot.arm()
    flight.pilot.takeoff()
    while flight.time_s < 20 and flight.pilot.mode is not mrav.Mode.DISARMED:
        flight.step()
    assert not np.any(flight.command.rotor_speeds)
    assert re.search(told, flight.pilot.status().reason)


@pytest.mark.parametrize(("mistake", "seed"), [("wrong_propeller", 1), ("imu_backwards", 2)])
def test_a_racer_whose_estimate_is_lost_on_the_ground_is_stopped(mistake, seed):
    unchecked = {"flight.check_takeoff": False, "simulator.seed": seed}
    flight = ClosedLoop(scenario_on(mistake, "racer", unchecked).config)
    flight.run(0.5)
    flight.pilot.arm()
    flight.pilot.takeoff()
    assert flight.run(10.0, until=mrav.Mode.DISARMED)


@pytest.mark.parametrize("imu", [WITH, WITHOUT], ids=["", "no accelerometer"])
@pytest.mark.parametrize("name", ["quadrotor", "racer", "x500"])
def test_an_oscillation_is_warned_of(name, imu):
    flight, is_warned = ClosedLoop(scenario_on("oscillates", name, imu).config), False
    flight.start_in_air()
    while flight.time_s < 8 and not is_warned:
        flight.run(0.1)
        is_warned = any("oscillates" in text for text in flight.pilot.status().warnings)
    assert is_warned
    assert not flight.crashed
