"""Flights in wind, with the default weights and no drag given."""

import numpy as np
import pytest
from real_air import (
    NO_ACCELEROMETER,
    NO_ESC,
    RACER,
    blind_descent,
    circle,
    eight,
    hover_commands,
    hummingbird_error_m,
    released,
    tracking_error_m,
)

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.simulation.random_vehicle import random_vehicle


def vehicle(name):
    return random_vehicle(*name) if isinstance(name, tuple) else mrav.load_config(name)


OCTOROTOR = (24, 18.0)


@pytest.mark.parametrize(
    ("name", "sensors"),
    [
        ("quadrotor", {}),
        ("quadrotor", NO_ESC | NO_ACCELEROMETER),
        ("tilt_hex", NO_ESC),
        ("fast_hex", {}),
        ("x500", NO_ESC),
        ((1, 0.045), NO_ESC),
        ((2, 18.0), {}),
    ],
)
def test_the_figure_eight_within_6_mm(name, sensors):
    assert tracking_error_m(released(vehicle(name), sensors)) < 0.006


@pytest.mark.parametrize(
    ("shape", "limit_m"), [((10, 20), 0.025), ((20, 30), 0.040), ((10, 20, True), 0.070)]
)
def test_the_racer_on_circles(shape, limit_m):
    assert tracking_error_m(released(mrav.load_config(RACER)), circle(*shape)) < limit_m


@pytest.mark.parametrize("seed", [0, 6, 9])  # some rock it like an oscillation
def test_the_x500_in_wind_with_gusts(seed):
    wind = {"simulator.wind": [8, 0, 0], "simulator.gusts": 2, "simulator.seed": seed}
    assert tracking_error_m(released(mrav.load_config("x500"), wind)) < 0.025


@pytest.mark.parametrize("name", ["quadrotor", OCTOROTOR])
def test_vibration_does_not_reach_the_motors(name):
    config = vehicle(name)
    assert len(config.platform.rotors) == (8 if name == OCTOROTOR else 4)
    swing, change = hover_commands(released(config, NO_ESC))
    assert swing < 0.02
    assert change < 0.004


@pytest.mark.parametrize("name", ["quadrotor", "tilt_hex"])
def test_without_a_pose_it_hardly_drifts_and_disarms_on_the_ground(name):
    drift_m, is_down = blind_descent(released(vehicle(name), height_m=2.0))
    assert drift_m < 0.6
    assert is_down


def test_a_floor_that_is_lower_than_it_thinks_is_found_by_the_accelerometer():
    flight = released(mrav.load_config("quadrotor"), height_m=1.0)
    flight.run(3.0)
    flight.set_parameters({"simulator.pose.rate": 0})
    flight.plant.body.position_m[2] += 6.0
    assert flight.run(30.0, until=mrav.Mode.DISARMED)
    assert flight.plant.body.touches_ground
    assert not flight.crashed


@pytest.mark.parametrize(("shape", "limit_m"), [(eight, 0.005), (circle(8, 16), 0.025)])
def test_rotorpys_hummingbird(shape, limit_m):
    assert hummingbird_error_m(shape) < limit_m


def test_an_accelerometer_that_reads_zero_changes_nothing():
    paths = []
    for reads_zero in (False, True):
        flight = released(mrav.load_config("quadrotor"), NO_ACCELEROMETER)
        for _ in range(100):
            if reads_zero:
                flight.pilot.on_accelerometer(flight.time_s, [0, 0, 0])
            flight.step()
        paths.append(flight.record().commanded_rad_s)
    np.testing.assert_array_equal(*paths)


@pytest.mark.parametrize("wrong", [1 / 9.81, [1, -1, -1]], ids=["in g", "FRD"])
def test_an_accelerometer_in_the_wrong_unit_or_frame_is_not_believed(wrong):
    flight = released(mrav.load_config("quadrotor"), NO_ACCELEROMETER)
    flight = type(flight)(
        flight.pilot.config.with_overrides({"simulator.accelerometer.enabled": True})
    )
    deliver = flight.deliver["accelerometer"]
    flight.deliver["accelerometer"] = lambda stamp, force: deliver(stamp, force * wrong)
    flight.start_in_air()
    assert tracking_error_m(flight) < 0.006
