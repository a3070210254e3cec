"""Configurations from only scales and a ruler."""

import numpy as np
import pytest
from user_files import ROOT

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.analysis.record import rms
from mrav_nmpc_ros.parameters.config import Config, config_from_text
from mrav_nmpc_ros.px4.throttle import guessed_curve_warning
from mrav_nmpc_ros.reference.shapes import build_reference
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop

DIAMETERS_M = {
    "x500": 0.254,
    "quadrotor": 0.254,
    "tilt_hex": 0.305,
    "sun_racer": 0.13,
    "crazyflie": 0.051,
}
RING = {"platform.mass": 1.3, "platform.ring.count": 4, "platform.ring.arm": 0.22}
SHORT = {**RING, "platform.actuator.diameter": 0.254}
EIGHT = {"reference.shape": "figure_eight", "reference.duration": 7.0}


def measured_and_true(name, diameter_m, settings=None):
    path = ROOT / f"test/vehicles/{name}.yaml"
    size = {"platform.actuator.diameter": diameter_m}
    true = mrav.load_config(path if path.exists() else name, {**size, **(settings or {})})
    unknown = ("platform.inertia", "platform.speed_unit", "platform.actuator.")
    known = {key: value for key, value in true.given.items() if not key.startswith(unknown)}
    return Config({**known, **size}), true


def fly_the_eight(config, true):
    flight = ClosedLoop(config, true)
    flight.take_off()
    eight = build_reference(config, flight.pilot.trace().reference_position_m, 0.0)
    flight.pilot.follow(eight.starting_at(flight.time_s))
    flight.pilot.engage()
    flight.run(eight.duration)
    flight.pilot.land()
    flight.run(15.0, until=mrav.Mode.DISARMED)
    record = flight.record()
    errors_m = record.where(record.modes == "track").position_error_m
    return flight, rms(np.linalg.norm(errors_m, axis=1))


@pytest.mark.parametrize("name", ["x500", "sun_racer", "tilt_hex"])
def test_mass_geometry_and_diameter_fly_the_true_vehicle(name):
    settings = {**EIGHT, "simulator.realistic": True}
    flight, error_m = fly_the_eight(*measured_and_true(name, DIAMETERS_M[name], settings))
    assert (flight.crashed, flight.pilot.status().reason) == (False, "landed")
    assert error_m < 0.05


@pytest.mark.parametrize(("name", "diameter_m"), DIAMETERS_M.items())
def test_the_truth_is_within_what_a_flight_learns_and_on_the_safe_side(name, diameter_m):
    ours, true = (config.platform for config in measured_and_true(name, diameter_m))
    assert 0.5 < (ours.hover_speeds_rad_s[0] / true.hover_speeds_rad_s[0]) ** 2 < 1.5
    assert (
        0.5 < true.rotors[0].actuator.torque_ratio_m / ours.rotors[0].actuator.torque_ratio_m < 1.5
    )
    inertia_shares = np.diag(ours.inertia_kg_m2) / np.diag(true.inertia_kg_m2)
    assert 0.5 < inertia_shares.min() <= inertia_shares.max() < 1.15
    assert ours.actuators.time_constant_s[0] > true.actuators.time_constant_s[0]


def test_estimates_follow_the_vehicle_until_they_are_written_out():
    config = Config(SHORT)
    whole = config_from_text(config.with_estimates_given().to_yaml(), "text")
    assert len(config.estimated) == 8
    assert whole.estimated == {}
    assert {key: whole.given[key] for key in config.estimated} == config.estimated
    stronger = {"platform.actuator.thrust_coefficient": 1e-3}
    key = "platform.actuator.speed_range"
    assert config.with_overrides(stronger)[key][1] < config[key][1]
    assert whole.with_overrides(stronger)[key] == config[key]


def test_a_complete_configuration_gets_no_estimates():
    assert mrav.load_config("x500", {"platform.actuator.diameter": 0.254}).estimated == {}


@pytest.mark.parametrize(
    "own",
    [
        {"platform.speed_unit": "rpm"},
        {"platform.speed_unit": "rad_s", "platform.actuator.thrust_coefficient": 3e-5},
        {"platform.speed_unit": "hz", "platform.actuator.thrust_polynomial": [0, 0.01, 4e-4]},
        {"platform.speed_unit": "hz", "platform.rotors.r2.thrust_coefficient": 9e-4},
        {"platform.rotors.r2.diameter": 0.2},
    ],
)
def test_what_is_given_stays_and_sizes_the_rest(own):
    config = Config({**SHORT, **own})
    assert not config.estimated.keys() & own.keys()
    shares = config.platform.hover_speeds_rad_s / config.platform.actuators.max_speed_rad_s
    assert shares == pytest.approx([0.6] * 4, rel=0.01)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (RING, "platform.inertia is missing.*platform.actuator.diameter"),
        ({**RING, "platform.rotors.r1.diameter": 0.2}, "platform.actuator.diameter"),
        ({**SHORT, "platform.mass": None}, "platform.mass is missing"),
        ({**SHORT, "platform.actuator.speed_range": [900, 9000]}, "speed_range is in that unit"),
        ({**SHORT, "platform.actuator.diameter": 10}, "diameter is 10.*overlap.*in m"),
        (
            {**SHORT, "platform.speed_unit": "hz", "platform.actuator.speed_range": [5, 50]},
            "cannot hover.*Estimated from the diameter.*thrust_coefficient",
        ),
    ],
)
def test_what_cannot_be_estimated_is_refused_with_its_cause(values, words):
    with pytest.raises(mrav.ConfigError, match=words):
        Config(values)


def test_a_guessed_throttle_curve_is_warned_of():
    config = Config(SHORT)
    assert "56% throttle" in guessed_curve_warning(config)
    assert not guessed_curve_warning(
        config.with_overrides({"platform.actuator.speed_range": [15, 150]})
    )
