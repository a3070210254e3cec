"""Hands, walls, nets, tethers, loads and a fading battery, on the realistic plant."""

import numpy as np
import pytest
from kept import fly_kept
from mistaken import scenario_on
from real_air import released, tracking_error_m
from rotor_losses import aloft, vehicle
from support import fly

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop
from mrav_nmpc_ros.simulation.runner import run_scenario
from mrav_nmpc_ros.simulation.scenario import load_scenario

GRIP = {"simulator.hand.grips": True, "simulator.hand.offset": [0.15, 0, 0]}


def warnings_of(record):
    return " ".join(text for each in record.statuses.warnings for text in each)


@pytest.mark.parametrize("name", ["x500", "racer", "tilt_hex"])
def test_it_flies_on_when_a_hand_lets_go_and_says_what_happened(name):
    result = run_scenario(scenario_on("gripped_and_moved", name))
    assert (result.crashed, result.status.failed_rotors) == (False, ())
    assert result.record.tilt_deg.max() < 45
    assert result.record.between(6.5).rms_error_m < 0.02
    assert "something holds the vehicle" in warnings_of(result.record)
    assert "oscillates" not in warnings_of(result.record)


@pytest.mark.parametrize(
    "scenario",
    ["arm_drawn_down", "load_off_center", "load_at_a_rotor", "into_a_net", "against_a_wall"],
)
def test_a_touch_stops_no_rotor(scenario):
    status = fly(scenario).status
    assert (status.failed_rotors, status.mode) == ((), "track")


@pytest.mark.parametrize("limit_n", [2.0, 4.0])
def test_it_pushes_on_a_wall_with_no_more_than_its_limit(limit_n):
    config = load_scenario("tool_in_a_wall", {"limits.contact_force": limit_n}).config
    flight = released(config)
    flight.run(2.0)
    flight.pilot.follow(mrav.SampledTrajectory([0], [flight.plant.body.position_m + [0.2, 0, 0]]))
    flight.pilot.engage()
    flight.run(4.0)
    pushes_n = []
    for _ in range(120):  # long enough to show a force that creeps up
        flight.run(0.05)
        pushes_n.append(np.linalg.norm(flight.plant.world.tool_force_n()))
    assert 0.3 * limit_n < np.mean(pushes_n) < 1.15 * limit_n


@pytest.mark.parametrize("rotor", [0, 1])
@pytest.mark.parametrize(("scenario", "most_m"), [("arm_pressed", 0.8), ("racer", 0.3)])
def test_a_press_on_an_arm_hardly_moves_it(scenario, most_m, rotor):
    config = vehicle("racer") if scenario == "racer" else load_scenario(scenario).config
    flight, at_m = aloft(config), config.platform.rotors[rotor].position_body_m
    flight.set_parameters({"simulator.pull": -0.15, "simulator.force_position": at_m})
    flight.run(0.4)
    flight.set_parameters({"simulator.pull": 0.0})
    flight.run(2.0)
    assert np.linalg.norm(flight.record().position_error_m, axis=1).max() < most_m


@pytest.mark.parametrize("axis", range(3))
def test_a_steady_force_is_reported_and_cancelled_and_then_forgotten(axis):
    flight = aloft(vehicle("x500", {"simulator.mass_scale": 1.1}))
    force_n = -0.1 * flight.pilot.config.platform.weight_n * np.eye(3)[axis]
    flight.run(1.0)
    assert flight.pilot.status().contact == "free"
    flight.set_parameters({"simulator.force": force_n})
    flight.run(4.0)
    status = flight.pilot.status()
    assert status.contact == "touched"
    assert status.external_force_n == pytest.approx(force_n, abs=0.15 * abs(force_n[axis]))
    assert flight.record().between(flight.time_s - 0.5).rms_error_m < 0.01
    flight.set_parameters({"simulator.force": [0, 0, 0]})
    flight.run(1.0)
    assert flight.pilot.status().contact == "free"


@pytest.mark.parametrize("held_s", [1.0, 8.0])
def test_it_does_not_disarm_in_a_hand_that_stops_its_landing(held_s):
    flight = released(vehicle("x500"), height_m=1.5)
    flight.run(2.0)
    flight.pilot.land()
    flight.run(1.2)
    flight.set_parameters({"simulator.hand.grips": True})
    assert not flight.run(held_s, until=mrav.Mode.DISARMED)
    flight.set_parameters({"simulator.hand.grips": False})
    assert flight.run(10.0, until=mrav.Mode.DISARMED)
    assert (flight.plant.body.touches_ground, flight.crashed) == (True, False)


def test_it_lands_on_a_table():
    result = fly("lands_on_a_table")
    assert result.status.reason == "landed"
    assert result.record.position_m[-1, 2] > 0.75
    assert result.record.times_s[-1] < 12


def test_a_take_off_ends_where_its_tether_does():
    result = fly("tethered_takeoff")
    assert result.status.reason == "landed"
    assert any("something holds" in reason for _, _, reason in result.record.events)


def test_it_lifts_a_slung_load():
    assert fly("slung_load").record.between(4.0, 6.0).position_m[:, 2].min() > 1.5


@pytest.mark.parametrize(
    "fading", [{"simulator.battery": 0.72}, {"simulator.motor_gain": 0.7}], ids=str
)
def test_it_lands_before_the_battery_drops_it(fading):
    flight, ((key, last),) = released(vehicle("x500"), height_m=1.5), fading.items()
    for share in np.linspace(0.85, last, 100):
        flight.set_parameters({key: float(share)})
        flight.run(0.12)
    assert flight.run(5.0, until=mrav.Mode.DISARMED)
    assert "no thrust margin" in flight.pilot.status().reason
    assert not flight.crashed
    assert key == "simulator.battery" or "margin is low" in warnings_of(flight.record())


@pytest.mark.parametrize("name", ["racer", "flat hexarotor"])
def test_a_rotor_that_works_again_is_taken_back(name):
    flight = aloft(vehicle(name))
    lost = flight.pilot.config.platform.rotors[1].name
    flight.set_parameters({"simulator.stopped_rotors": [lost]})
    flight.run(2.5)
    assert flight.pilot.status().failed_rotors == (lost,)
    flight.set_parameters({"simulator.stopped_rotors": []})
    flight.run(8.0)
    assert (flight.pilot.status().failed_rotors, flight.crashed) == ((), False)
    assert np.linalg.norm(flight.plant.body.body_rate_rad_s) < 1


def test_a_speed_sensor_that_reads_half_costs_no_rotor():
    half = {"simulator.esc.scale": 0.5, "simulator.esc.scaled_rotors": ["front_left"]}
    flight = aloft(vehicle("x500", half))
    assert flight.pilot.status().failed_rotors == ()
    assert flight.record().tilt_deg.max() < 10


def test_neither_a_hover_nor_a_hand_teaches_it_a_lag():
    config = mrav.load_config("quadrotor")
    flight = released(config)
    flight.run(3.0)
    flight.set_parameters(GRIP)
    flight.run(1.5)
    flight.set_parameters({"simulator.hand.grips": False})
    flight.run(2.0)
    for key in ("platform.actuator.time_constant", "controller.command_delay", "platform.inertia"):
        assert flight.pilot.learned_config()[key] == config[key]
    tracking_error_m(flight)
    learned = flight.pilot.learned_config()
    assert learned["platform.actuator.time_constant"] == pytest.approx(0.0424, rel=0.15)
    assert learned["controller.command_delay"] == pytest.approx(0.005, abs=0.003)


@pytest.mark.parametrize("name", ["racer", "quadrotor"])
def test_a_near_goal_is_no_oscillation(name):
    flight = aloft(vehicle(name))
    flight.pilot.follow(mrav.SampledTrajectory([0], [flight.plant.body.position_m + [0.65, 0, 0]]))
    flight.pilot.engage()
    flight.run(2.5)
    assert warnings_of(flight.record()) == ""


def test_a_quadrotor_that_is_pinched_at_a_rotor_keeps_it():
    assert not fly_kept(422).failure


def test_a_rotor_with_a_slow_motor_is_soon_taken_back_after_a_pinch():
    assert not fly_kept(7246).failure


@pytest.mark.parametrize("seed", [7067, 7175, 16049], ids=["hardly yields", "sinks", "drifts"])
def test_a_light_vehicle_takes_off_from_a_hand(seed):
    assert not fly_kept(seed).failure


@pytest.mark.parametrize("vehicle", ["x500", "sun_racer"])
@pytest.mark.parametrize("after_s", [0.35, 1.5])
def test_a_slight_push_is_not_learned_as_a_delay_when_the_sensors_are_perfect(vehicle, after_s):
    """As in many simulators. With no noise, the commands never vary enough to show the delay."""
    plant = {
        "pose": {"position_noise": 0, "attitude_noise": 0},
        "gyro": {"noise": 0, "rate": 100},
        "accelerometer": {"enabled": True, "noise": 0},
        "esc.rate": 0,
        "start_position": [0, 0, 3],
        "force_position": [0.01, 0.02, 0],
    }
    quick = {"controller.command_delay": 0, "platform.actuator.time_constant": 0.005}
    flight = ClosedLoop(mrav.load_config(vehicle, quick | {"simulator": plant}))
    flight.start_in_air()
    flight.run(after_s)
    flight.set_parameters({"simulator.pull": -0.07})
    flight.run(3.0)
    assert flight.record().tilt_deg.max() < 5


@pytest.mark.parametrize("vehicle", ["x500", "quadrotor"])
def test_a_delay_that_is_truly_long_is_still_learned(vehicle):
    plant = {"realistic": True, "command_delay": 0.08, "start_position": [0, 0, 3]}
    flight = ClosedLoop(mrav.load_config(vehicle, {"simulator": plant}))
    flight.start_in_air()
    flight.run(1.0)
    flight.pilot.follow(mrav.SampledTrajectory([0], [[1.0, 0, 3]]))
    flight.pilot.engage()
    flight.run(5.0)
    assert flight.record().between(5.0).tilt_deg.max() < 5
    assert "commands act 0.0" in " ".join(flight.pilot.status().warnings)
