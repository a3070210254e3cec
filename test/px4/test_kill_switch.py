"""PX4's arming checks fail throughout these flights, as they do for a low battery."""

import numpy as np
import pytest

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.px4.kill_switch import KillSwitch
from mrav_nmpc_ros.px4.throttle import Throttle
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop


def first_finding_s(settings, duration_s, killed_s=np.inf):
    config = mrav.load_config(
        "x500", {"simulator": {"realistic": True, "gyro.rate": 100, "esc.rate": 0, **settings}}
    )
    flight, switch, throttle = ClosedLoop(config), KillSwitch(config.platform), Throttle(config)
    flight.start_in_air()
    start_s, deliver = flight.time_s, flight.deliver["accelerometer"]
    flight.deliver["accelerometer"] = lambda *sample: (
        deliver(*sample),
        switch.on_accelerometer(*sample),
    )
    while (elapsed_s := flight.time_s - start_s) < duration_s:
        flight.step()
        if elapsed_s > killed_s:
            flight.plant.motors.command(flight.time_s, np.zeros(4), ())
        throttle.controls(flight.time_s, flight.command.rotor_speeds)
        switch.on_speeds(throttle.expected_rad_s, may_fly=True, is_flying=True)
        if switch.finding(flight.time_s):
            return elapsed_s
    return None


@pytest.mark.parametrize("height_m", [0.3, 5.0])
def test_a_fall_with_stopped_rotors_is_noticed(height_m):
    assert 0.5 < first_finding_s({"start_position": [0, 0, height_m]}, 1.5, killed_s=0.5) < 0.85


@pytest.mark.parametrize(
    "settings",
    [
        {"start_attitude_deg": [180, 0, 0], "motor_lag_scale": 3},
        {"stopped_rotors": ["front_left"], "stop_at_once": True},
        {"motor_gain": 0.7},
        {"force": [0, 0, 25]},  # a line carries it, so that it needs no thrust
    ],
)
def test_rotors_that_still_push_are_never_stopped(settings):
    assert first_finding_s({"start_position": [0, 0, 50], **settings}, 2.0) is None


@pytest.mark.parametrize(
    ("speeds_rad_s", "may_fly", "stops"),
    [([150, 400], True, True), ([1000], False, True), ([770, 150], True, False)],
)
def test_failing_checks_alone_count_only_before_it_could_lift_off(speeds_rad_s, may_fly, stops):
    switch = KillSwitch(mrav.load_config("x500").platform)
    switch.on_checks(False)  # their result trails the arming
    assert not switch.finding(0.0)
    switch.on_checks(True)
    for speed_rad_s in speeds_rad_s:
        switch.on_speeds(np.full(4, speed_rad_s), may_fly, is_flying=False)
    switch.on_checks(False)
    assert bool(switch.finding(0.0)) == stops


@pytest.mark.parametrize(
    ("path", "stops"),
    [
        ([("idle", 0.0), ("takeoff", 0.08)], True),
        ([("idle", 0.0), ("takeoff", 0.3)], False),
        ([("idle", 0.0), ("takeoff", 0.3), ("takeoff", 0.0)], True),  # it has fallen back
        ([("idle", 0.0), ("takeoff", 0.05), ("hold", 0.05)], True),
        ([("idle", 0.0), ("hold", 1.0), ("hold", 0.0)], False),  # its odometry may have drifted
        ([("idle", 0.0), ("disarmed", 0.0), ("hold", 0.0)], False),  # a take-over
    ],
)
def test_failing_checks_count_while_it_has_hardly_left_the_ground(path, stops):
    switch = KillSwitch(mrav.load_config("x500").platform)
    switch.on_checks(True)
    switch.on_speeds(np.full(4, 800), may_fly=True, is_flying=False)
    for mode, height_m in path:
        switch.on_position(0.0, (3.0, 2.0, 5.0 + height_m), mode)
    switch.on_checks(False)
    assert bool(switch.finding(0.1)) == stops
    assert not switch.finding(0.5)  # by then, it could be anywhere
