"""Losing a part of a rotor's thrust, or all of it by degrees, on the realistic plant."""

import re

import numpy as np
import pytest
from kept import fly_kept
from rotor_losses import STOCK_PX4, aloft, vehicle
from support import fly

from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop


def damage(flight, rotor, share):
    name = flight.pilot.config.platform.rotors[rotor].name
    flight.set_parameters({"simulator.damaged_rotors": [name], "simulator.damage": float(share)})
    return name


def named(flight):
    """For each rotor that a warning names, the percentage that it is said to give."""
    found = re.findall(r"rotor (\S+) gives only (\d+)%", " ".join(flight.pilot.status().warnings))
    return {name: int(percent) for name, percent in found}


@pytest.mark.parametrize("sensors", [{}, STOCK_PX4], ids=["ESC speeds", "stock PX4"])
def test_a_chipped_propeller_is_made_up_for_and_named(sensors):
    result = fly("chipped_propeller", sensors)
    (percent,) = re.findall(r"rotor left gives only (\d+)%", " ".join(result.warnings))
    assert int(percent) == pytest.approx(70, abs=8)
    assert result.status.failed_rotors == ()
    assert result.record.between(6.0).rms_error_m < 0.01


@pytest.mark.parametrize("name", ["x500", "flat hexarotor", "tilt_hex", "octorotor", "omnicopter"])
def test_it_is_named_on_any_vehicle_through_a_noisy_gyro(name):
    flight = aloft(vehicle(name, STOCK_PX4))
    flight.run(2.0)
    rotor = damage(flight, 2, 0.3)
    flight.run(3.0)
    assert named(flight) == {rotor: pytest.approx(70, abs=8)}


@pytest.mark.parametrize("name", ["racer", "x500"])
def test_one_from_before_the_flight_is_named(name):
    flight = ClosedLoop(vehicle(name))
    rotor = damage(flight, 1, 0.3)
    flight.take_off(2.0)
    flight.run(3.0)
    assert named(flight) == {rotor: pytest.approx(70, abs=8)}


@pytest.mark.parametrize("name", ["racer", "octorotor"])
def test_a_load_at_a_rotor_is_no_chip(name):
    flight = aloft(vehicle(name))
    flight.run(2.0)
    platform = flight.pilot.config.platform
    load_n = np.array([0, 0, -0.4 * platform.hover_force_n])
    torque_nm = np.cross(platform.rotors[1].position_body_m, load_n)
    flight.set_parameters({"simulator.force": load_n, "simulator.torque": torque_nm})
    flight.run(4.0)
    assert named(flight) == {}


@pytest.mark.parametrize("sensors", [{}, STOCK_PX4], ids=["ESC speeds", "stock PX4"])
@pytest.mark.parametrize("fading_s", [0.96, 3.2])
def test_a_rotor_that_fades_away_is_given_up(fading_s, sensors):
    flight = aloft(vehicle("racer", sensors))
    flight.run(1.0)
    for share in np.linspace(0, 1, 41)[1:]:
        rotor = damage(flight, 0, share)
        flight.run(fading_s / 40)
    flight.run(3.0)
    status = flight.pilot.status()
    assert (status.failed_rotors, status.mode, flight.crashed) == ((rotor,), "hold", False)


def test_a_chipped_rotor_whose_load_falls_is_not_given_up():
    verdict = fly_kept(823925)
    assert "chipped" in verdict.faults
    assert not verdict.failure


def test_half_a_rotor_is_kept_by_a_vehicle_that_cannot_do_without():
    flight = aloft(vehicle("x500", STOCK_PX4))
    flight.run(1.0)
    rotor = damage(flight, 3, 0.5)
    flight.run(4.0)
    assert (flight.pilot.status().failed_rotors, flight.crashed) == ((), False)
    assert rotor in named(flight)
