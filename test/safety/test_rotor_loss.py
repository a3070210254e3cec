"""Losing a rotor unannounced, on the realistic plant, with default weights."""

import numpy as np
import pytest
from kept import fly_kept
from rotor_losses import REAL, STOCK_PX4, VEHICLES, aloft, quick_quadrotor, vehicle
from situations import hover_estimate
from support import hovering

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.control.setpoints import Setpoints
from mrav_nmpc_ros.flight.autopilot import solver_of
from mrav_nmpc_ros.model.damage import hover_without, without_idlers
from mrav_nmpc_ros.reference.shapes import build_reference
from mrav_nmpc_ros.simulation.random_vehicle import random_vehicle
from mrav_nmpc_ros.simulation.rotor_loss import WAYS, lose_rotor


@pytest.mark.parametrize(
    ("rotor", "way", "has_esc"),
    [
        (0, "stops", True),
        (1, "loses its propeller", True),
        (2, "stops", False),
        (3, "seizes", False),
    ],
)
@pytest.mark.parametrize("name", VEHICLES)
def test_it_names_the_rotor_flies_to_a_goal_and_lands(name, rotor, way, has_esc):
    config = vehicle(name, {} if has_esc else STOCK_PX4)
    lost = config.platform.rotors[rotor].name
    flight = lose_rotor(config, WAYS[way](lost))
    limits_m = [(1.5, 2), (0.5, 1)] if name == "racer" else [(0.5, 1), (0.3, 0.5)]
    assert (flight.named, flight.crashed) == ((lost,), False)
    assert flight.height_lost_m < limits_m[has_esc][0]
    assert flight.strayed_m < limits_m[has_esc][1]
    assert flight.goal_error_m < 0.15
    assert flight.touchdown_speed_m_s < 1


def knock(flight, rotor, hover_forces, lasting_s, has_weight=True):
    platform = flight.pilot.config.platform
    load_n = np.array([0, 0, -hover_forces * platform.hover_force_n])
    torque_nm = np.cross(platform.rotors[rotor].position_body_m, load_n)
    flight.set_parameters({"simulator.force": load_n * has_weight, "simulator.torque": torque_nm})
    flight.run(lasting_s)
    flight.set_parameters({"simulator.force": [0, 0, 0], "simulator.torque": [0, 0, 0]})


@pytest.mark.parametrize(
    ("seed", "mass_kg", "rotor", "way", "has_esc"),
    [
        pytest.param(230, 0.1, "r2", "loses its propeller", True, id="a roll hides the torque"),
        pytest.param(206, 0.1, "r4", "loses its propeller", False, id="the same, without ESC"),
        pytest.param(0, 0.25, "r3", "stops", False, id="the rotors cancel the body's momentum"),
        pytest.param(5, 2.0, "r1", "stops", True, id="a slow spin"),
        pytest.param(406, 2.0, "r4", "stops", True, id="its run-down is no lasting torque"),
        pytest.param(417, 1.0, "r2", "stops", True, id="the stubborn rate must not creep"),
        pytest.param(301, 0.25, "r4", "loses its propeller", True, id="its legs trip it"),
        pytest.param(918, 0.1, "r3", "loses its propeller", True, id="only the thrust is missed"),
        pytest.param(918, 0.1, "r1", "loses its propeller", False, id="a suspect has no momentum"),
        pytest.param(919, 0.25, "r3", "loses its propeller", True, id="the opposite one is braked"),
        pytest.param(903, 1.0, "r4", "loses its propeller", True, id="the same, in a slow spin"),
        pytest.param(1312, 2.0, "r2", "loses its propeller", True, id="its place counts at first"),
        pytest.param(13151, 4.0, "r4", "loses its propeller", False, id="a little, without ESC"),
        pytest.param(9006, 0.1, "r1", "stops", True, id="a spin of 90 rad/s"),
        pytest.param(9006, 0.1, "r2", "loses its propeller", True, id="it seems whole for a blink"),
        pytest.param(21033, 0.045, "r1", "loses its propeller", False, id="too much is missed"),
    ],
)
def test_a_quadrotor_with_quick_motors_flies_on(seed, mass_kg, rotor, way, has_esc):
    config = quick_quadrotor(seed, mass_kg).with_overrides({} if has_esc else STOCK_PX4)
    flight = lose_rotor(config, WAYS[way](rotor))
    assert (flight.named, flight.crashed) == ((rotor,), False)
    assert flight.height_lost_m < (0.5 if has_esc else 1.5)
    assert flight.strayed_m < (1 if has_esc else 2)
    assert flight.goal_error_m < 0.15
    assert flight.touchdown_speed_m_s < 1


@pytest.mark.parametrize(
    ("seed", "mass_kg", "rotor", "wrong"),
    [
        (3035, 4.0, "r4", {}),
        (3239, 4.0, "r4", {}),
        (4119, 1.0, "r2", {"center_of_mass": [0.0003, -0.0057, 0], "inertia_scale": 0.86}),
    ],
)
def test_a_spin_that_its_rotors_momentum_cancels_gives_up_its_place_and_not_the_vehicle(
    seed, mass_kg, rotor, wrong
):
    config = quick_quadrotor(seed, mass_kg).with_overrides({"simulator": wrong})
    flight = lose_rotor(config, WAYS["loses its propeller"](rotor))
    assert (flight.named, flight.crashed) == ((rotor,), False)
    assert flight.goal_error_m < 0.3
    assert flight.touchdown_speed_m_s < 1


def test_slow_motors_keep_their_height_rather_than_their_place():
    config = vehicle("quadrotor")
    flight = lose_rotor(config, WAYS["stops"](config.platform.rotors[0].name), False)
    assert flight.height_lost_m < 0.6


def test_the_rotor_opposite_is_braked_before_the_lost_one_is_tried():
    flight = aloft(quick_quadrotor(903, 1.0))
    hover_rad_s = flight.pilot.config.platform.hover_speeds_rad_s
    flight.set_parameters(WAYS["loses its propeller"]("r4"))
    for _ in range(5):
        flight.step()
    shares = flight.command.rotor_speeds / hover_rad_s
    assert (
        flight.command.rotor_speeds[1] == flight.pilot.config.platform.actuators.idle_speed_rad_s[1]
    )
    assert shares[[0, 2, 3]] == pytest.approx(1, abs=0.1)


def test_a_spinning_quadrotor_that_meets_the_ground_at_a_lean_stays_down():
    wrong = {"center_of_mass": [0.013, -0.021, 0], "mass_scale": 0.99, "inertia_scale": 0.94}
    config = quick_quadrotor(2043, 1.0).with_overrides({"simulator": wrong})
    flight = lose_rotor(config, WAYS["loses its propeller"]("r2"))
    assert not flight.crashed
    assert flight.touchdown_speed_m_s < 1


@pytest.mark.parametrize(("seed", "mass_kg", "rotor"), [(707, 4.0, "r1"), (721, 0.25, "r4")])
def test_the_idle_rotor_opposite_is_switched_off_so_that_it_lands_level(seed, mass_kg, rotor):
    flight = aloft(quick_quadrotor(seed, mass_kg))
    flight.set_parameters(WAYS["stops"](rotor))
    flight.run(6.0)
    opposite = f"r{(int(rotor[1]) + 1) % 4 + 1}"
    status = flight.pilot.status()
    assert status.failed_rotors == (rotor,)
    assert f"{opposite} switched off" in status.reason
    assert np.count_nonzero(flight.command.rotor_speeds) == 2
    flight.pilot.land()
    assert flight.run(20.0, until=mrav.Mode.DISARMED)
    assert not flight.crashed


def test_a_leg_that_trips_a_spin_takes_the_thrust_away_at_once():
    delays_s = []
    for seed in (2104, 2106, 2112):
        flight = aloft(quick_quadrotor(seed, 0.5))
        body, idle_rad_s = flight.plant.body, flight.pilot.config.platform.actuators.min_speed_rad_s
        flight.set_parameters(WAYS["stops"]("r1"))
        flight.run(3.0)
        spin_rad_s = np.linalg.norm(body.body_rate_rad_s)
        flight.pilot.land()
        while body.position_m[2] > 0.2 or np.linalg.norm(body.body_rate_rad_s) > 0.88 * spin_rad_s:
            assert flight.time_s < 20, "its legs never tripped it"
            flight.step()
        tripped_s = flight.time_s
        while (flight.command.rotor_speeds > idle_rad_s + 1e-9).any():
            assert flight.time_s < tripped_s + 1, "the thrust was never taken away"
            flight.step()
        delays_s.append(flight.time_s - tripped_s)
    assert np.median(delays_s) < 0.042


def test_the_wobble_of_a_slow_spin_is_no_touchdown():
    wrong = {"center_of_mass": [-0.0005, 0.0094, 0.0], "mass_scale": 1.01, "inertia_scale": 0.99}
    flight = aloft(quick_quadrotor(8237, 4.0).with_overrides(STOCK_PX4 | {"simulator": wrong}))
    flight.set_parameters(WAYS["loses its propeller"]("r2"))
    flight.run(5.0)
    flight.pilot.land()
    while flight.plant.body.position_m[2] > 0.5:
        flight.step()
        assert flight.time_s < 20, "it never came down"
        assert flight.pilot.trace().highest_force_rates.any(), "the thrust was let down in the air"


def test_a_slow_spin_gives_its_place_up_before_its_lean_grows():
    config = quick_quadrotor(929, 4.0).with_overrides(STOCK_PX4)
    flight = lose_rotor(config, WAYS["loses its propeller"]("r2"))
    assert (flight.named, flight.crashed) == (("r2",), False)


def test_an_idle_rotor_that_holds_up_a_load_keeps_running():
    platform = quick_quadrotor(0, 1.0).platform
    hover = hover_without(platform, (0,))
    by_idler_nm = platform.allocation_matrix()[3:, 2] * 0.2 * platform.hover_force_n
    assert without_idlers(platform, hover, by_idler_nm).spare == (2,)
    assert without_idlers(platform, hover, -by_idler_nm).spare == ()


def test_a_spin_that_is_too_slow_to_hold_its_place_still_keeps_its_height():
    flight = lose_rotor(quick_quadrotor(304, 2.0), WAYS["loses its propeller"]("r4"), goes_on=False)
    assert (flight.named, flight.crashed) == (("r4",), False)
    assert flight.height_lost_m < 1


@pytest.mark.parametrize(
    ("seed", "mass_kg", "way", "has_esc"),
    [
        (404, 0.5, "loses its propeller", False),
        (403, 0.25, "stops", False),
        (405, 1, "stops", True),
    ],
)
def test_a_rotor_that_is_lost_in_a_landing_is_no_touchdown(seed, mass_kg, way, has_esc):
    flight = aloft(quick_quadrotor(seed, mass_kg).with_overrides({} if has_esc else STOCK_PX4))
    flight.pilot.land()
    flight.run(1.0)
    flight.set_parameters(WAYS[way]("r1"))
    while flight.plant.body.position_m[2] > 0.3 and flight.time_s < 20:
        flight.step()
        assert flight.pilot.trace().highest_force_rates.any(), "the thrust was let down in the air"
    assert flight.run(5.0, until=mrav.Mode.DISARMED)
    assert (flight.pilot.status().failed_rotors, flight.crashed) == (("r1",), False)


def test_an_agile_vehicle_that_is_taken_over_stays_calm_and_keeps_its_rotors():
    flight = aloft(quick_quadrotor(306, 0.1))
    assert flight.pilot.status().failed_rotors == ()
    assert flight.record().tilt_deg.max() < 20


def test_an_esc_that_falls_behind_the_model_in_a_spin_stops_no_second_rotor():
    flight = lose_rotor(quick_quadrotor(232, 0.25), WAYS["stops"]("r1"), goes_on=False)
    assert (flight.named, flight.crashed) == (("r1",), False)


def test_the_racer_survives_it_at_5_m_s():
    circle = {"reference.shape": "circle", "reference.size": 8.0, "reference.speed": 5.0}
    flight = hovering("sun_racer", REAL | circle)
    flight.pilot.follow(build_reference(flight.pilot.config, flight.plant.body.position_m, 0.0))
    flight.pilot.engage()
    flight.run(3.0)
    assert np.linalg.norm(flight.plant.body.velocity_m_s) > 4.9
    flight.set_parameters({"simulator.stopped_rotors": ["rear_left"]})
    flight.run(3.0)
    assert flight.pilot.status().failed_rotors == ("rear_left",)
    flight.pilot.land()
    assert flight.run(20.0, until=mrav.Mode.DISARMED)
    assert not flight.crashed


@pytest.mark.parametrize("range_deg_s", [1000, 1300])
def test_it_spins_faster_than_the_gyro_can_read(range_deg_s):
    config = vehicle("racer", {"simulator.gyro.range_deg_s": range_deg_s})
    flight = lose_rotor(config, WAYS["stops"]("front_left"))
    assert flight.spin_rad_s > 1.1 * np.radians(range_deg_s)
    assert not flight.crashed
    assert flight.goal_error_m < 0.15


@pytest.mark.parametrize(
    ("lasting_s", "has_weight"), [(0.06, False), (2.0, False), (2.0, True)], ids=str
)
@pytest.mark.parametrize("name", ["racer", "quadrotor", "flat hexarotor"])
def test_a_knock_or_a_load_at_a_rotor_stops_no_rotor(name, lasting_s, has_weight):
    config = vehicle(name)
    flight = hovering(VEHICLES.get(name, [name])[0], config.given)
    knock(flight, 1, 0.8, lasting_s, has_weight)
    flight.run(2.0)
    status = flight.pilot.status()
    assert (status.failed_rotors, status.mode, flight.crashed) == ((), "hold", False)


@pytest.mark.parametrize(
    ("config", "rotor", "hover_forces", "lasting_s"),
    [
        pytest.param(vehicle("quadrotor"), 1, 2, 0.06, id="slow motors"),
        pytest.param(quick_quadrotor(404, 0.5), 1, 2, 0.06, id="quick motors"),
        pytest.param(quick_quadrotor(3006, 0.1).with_overrides(STOCK_PX4), 2, 3, 0.015, id="light"),
    ],
)
def test_a_hard_knock_is_cleared_before_the_trial_turns_the_vehicle_over(
    config, rotor, hover_forces, lasting_s
):
    flight = aloft(config)
    knock(flight, rotor, hover_forces, lasting_s)
    flight.run(1.5)
    assert flight.pilot.status().failed_rotors == ()
    assert flight.record().tilt_deg.max() < 80


def test_the_rotor_opposite_a_suspect_is_braked_but_kept_turning():
    flight = aloft(quick_quadrotor(5, 2.0))
    flight.set_parameters(WAYS["loses its propeller"]("r1"))
    speeds_rad_s = []
    while not flight.pilot.status().failed_rotors and flight.time_s < 4:
        flight.step()
        speeds_rad_s.append(flight.plant.motors.speeds_rad_s[2])
    assert 0.3 < min(speeds_rad_s) / flight.pilot.config.platform.actuators.min_speed_rad_s[2] < 0.8


def test_a_sound_rotor_is_never_told_to_stop_though_its_lowest_speed_is_zero():
    config = vehicle("racer")
    setpoints = Setpoints(config)
    setpoints.integrate(np.full(4, -1e6), hover_estimate(config))
    assert not config.platform.actuators.min_speed_rad_s.any()
    assert ((setpoints.speeds_rad_s > 0) & (setpoints.speeds_rad_s < 2)).all()


@pytest.mark.parametrize(("seed", "mass_kg"), [(4018, 0.5), (4024, 2.0), (4030, 4.0)])
def test_a_shaken_gyro_makes_no_rotor_a_suspect(seed, mass_kg):
    shaken = {"simulator.gyro.vibration": 0.15, "simulator.accelerometer.vibration": 15}
    flight = aloft(quick_quadrotor(seed, mass_kg).with_overrides(STOCK_PX4 | shaken))
    flight.run(6.0)
    assert flight.record(2.0).tilt_deg.max() < 10


@pytest.mark.parametrize(
    ("name", "at_rest", "flies", "spins"),
    [
        ("octorotor", True, True, False),
        ("flat hexarotor", False, True, False),
        ("racer", False, True, True),
        ("x500", False, False, True),
    ],
)
def test_the_model_tells_what_the_other_rotors_can_do(name, at_rest, flies, spins):
    hover = hover_without(vehicle(name).platform, (0,))
    assert (hover.feasible, hover.flies, hover.spins) == (at_rest, flies, spins)


@pytest.mark.parametrize(
    ("seed", "rotor", "flies"), [(822671, 0, False), (822203, 3, False), (822179, 2, True)]
)
def test_a_slow_turn_is_a_way_to_fly_on_only_if_nothing_is_left_to_tilt_it(seed, rotor, flies):
    config = random_vehicle(seed).with_overrides(REAL)
    hover = hover_without(config.platform, (rotor,))
    assert abs(hover.spin_rad_s) < 2
    flight = lose_rotor(config, WAYS["stops"](config.platform.rotors[rotor].name))
    assert (hover.flies, flight.crashed) == (flies, not flies)


def test_a_rotor_that_runs_down_is_done_without_before_its_torque_shows():
    flight = aloft(quick_quadrotor(5, 2.0))
    flight.set_parameters(WAYS["stops"]("r1"))
    flight.run(0.032)
    assert flight.command.rotor_speeds[2] < 0.5 * flight.pilot.config.platform.hover_speeds_rad_s[2]
    assert flight.pilot.status().failed_rotors == ()  # an ESC's word alone stops nothing


@pytest.mark.parametrize("fading_s", [1e-4, 0.05, 0.3])
@pytest.mark.parametrize("name", ["racer", "quadrotor"])
def test_telemetry_that_fades_under_way_stops_no_rotor(name, fading_s):
    flight = aloft(vehicle(name, {"simulator.seed": 1}))
    flight.pilot.follow(mrav.SampledTrajectory([0], [[1.5, -1.4, 3.5]]))
    flight.pilot.engage()
    flight.run(0.3)
    deliver, from_s = flight.deliver["esc"], flight.time_s
    flight.deliver["esc"] = lambda at, speeds, angles: deliver(
        at, speeds * [1, np.exp(min(from_s - at, 0) / fading_s), 1, 1], angles
    )
    flight.run(3.0)
    assert (flight.pilot.status().failed_rotors, flight.crashed) == ((), False)


def test_a_push_stops_no_rotor_whose_telemetry_has_long_read_zero():
    flight = hovering("quadrotor", REAL)
    deliver, platform = flight.deliver["esc"], flight.pilot.config.platform
    flight.deliver["esc"] = lambda at, speeds, angles: deliver(at, speeds * [1, 0, 1, 1], angles)
    flight.run(2.0)
    torque_nm = np.cross(platform.rotors[1].position_body_m, [0, 0, -0.3 * platform.hover_force_n])
    flight.set_parameters({"simulator.torque": torque_nm})
    flight.run(2.0)
    assert flight.pilot.status().failed_rotors == ()


@pytest.mark.parametrize(
    "seed",
    [20654, 20174, 20534, 20499, 80561, 700707],
    ids=[
        "under way",
        "one of a coaxial pair",
        "lightly loaded",
        "lightly loaded, and slow ESCs",
        "reversible",
        "nearly idle",
    ],
)
def test_a_loss_under_way_with_other_faults_is_named_and_survived(seed):
    verdict = fly_kept(seed)
    assert "a rotor" in verdict.faults
    assert not verdict.failure


@pytest.mark.parametrize(("seed", "stall_s"), [(13, 0.1044), (31, 0.1044), (33, 0.1243)])
def test_a_pose_that_overtakes_a_burst_does_not_upset_a_spin(seed, stall_s):
    link = {"stamp_on_arrival": True, "stall": stall_s, "stall_period": 1.0}
    config = vehicle("racer", {"simulator": {"seed": seed, "pose": link}})
    flight = lose_rotor(config, WAYS["loses its propeller"]("front_left"))
    assert (flight.named, flight.crashed) == (("front_left",), False)
    assert flight.goal_error_m < 0.05


def test_a_leap_of_the_poses_does_not_end_a_trial():
    flight = aloft(vehicle("octorotor", STOCK_PX4))
    flight.set_parameters({"simulator.pose.shift": [0.2, 0, 0]})
    flight.run(0.08)
    lost = flight.pilot.config.platform.rotors[0].name
    flight.set_parameters(WAYS["seizes"](lost))
    flight.run(1.0)
    assert flight.pilot.status().failed_rotors == (lost,)


@pytest.mark.parametrize(
    ("rotor", "attitude_deg"), [("r1", [180, 0, 0]), ("r6", [180, 0, 0]), ("r3", [0, 90, 0])]
)
def test_an_omnicopter_loses_it_in_any_attitude_and_lands_upright(rotor, attitude_deg):
    config = vehicle("omnicopter", {"simulator.start_attitude_deg": attitude_deg})
    flight = lose_rotor(config, WAYS["stops"](rotor))
    assert (flight.named, flight.crashed) == ((rotor,), False)
    assert flight.height_lost_m < 0.7
    assert flight.goal_error_m < 0.15


def test_light_rotors_that_work_against_each_other_are_not_switched_off():
    flight = aloft(vehicle("tilt_hex"))
    for stopped in (["r1"], ["r1", "r5"]):
        flight.set_parameters({"simulator.stopped_rotors": stopped})
        flight.run(4.0)
    assert flight.pilot.status().failed_rotors == ("r1", "r5")
    assert flight.command.rotor_speeds[[1, 2, 3, 5]].all()
    assert flight.plant.body.position_m[2] > 2.5


def test_it_lands_at_once_if_the_others_can_barely_hover():
    config = vehicle("octorotor", {"platform.mass": 5.8})
    assert hover_without(config.platform, (0,)).feasible
    flight = aloft(config)
    flight.set_parameters(WAYS["stops"]("r1"))
    assert flight.run(1.0, until=mrav.Mode.FAILSAFE)
    assert "barely hover" in flight.pilot.status().reason
    assert flight.run(20.0, until=mrav.Mode.DISARMED)
    assert not flight.crashed


@pytest.mark.parametrize(
    ("name", "stopped", "roll_deg"),
    [("flat hexarotor", ["r2"], 0), ("omnicopter", [], 180), ("omnicopter", ["r3"], 180)],
)
def test_the_backup_lands_it_without_a_rotor_or_from_upside_down(name, stopped, roll_deg):
    flight = aloft(vehicle(name, {"simulator.start_attitude_deg": [roll_deg, 0, 0]}))
    flight.set_parameters({"simulator.stopped_rotors": stopped})
    flight.run(4.0)
    solver_of(flight.pilot).feedback = lambda: False
    assert flight.run(15.0, until=mrav.Mode.DISARMED)
    assert not flight.crashed
    assert np.hypot(*flight.plant.body.position_m[:2]) < 2
