"""The built-in limits, in flight on the realistic plant."""

import math
from pathlib import Path

import numpy as np
import pytest
from transforms3d.quaternions import quat2mat

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.model.rotations import tilt
from mrav_nmpc_ros.reference.limits import clearance_m
from mrav_nmpc_ros.reference.shapes import build_reference
from mrav_nmpc_ros.reference.trajectory import straight_move
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop
from mrav_nmpc_ros.simulation.fleet import Fleet

RACER = Path(__file__).parents[1] / "vehicles/racer.yaml"
START_M = np.array([0.0, 0.0, 3.0])


def in_the_air(vehicle, settings=None):
    plant = {"simulator.realistic": True, "simulator.start_position": START_M}
    flight = ClosedLoop(mrav.load_config(vehicle, plant | (settings or {})))
    flight.start_in_air()
    flight.run(0.5)
    return flight


def on_an_eight(vehicle, size_m, speed_m_s, settings):
    shape = {"shape": "figure_eight", "size": size_m, "speed": speed_m_s}
    flight = in_the_air(vehicle, {"reference": shape, **settings})
    flight.pilot.follow(build_reference(flight.pilot.config, START_M, 0.0))
    flight.pilot.engage()
    return flight


def go_to(flight, goal_m):
    flight.pilot.follow(mrav.SampledTrajectory([0.0], [goal_m]))
    flight.pilot.engage()


def flown(flight, duration_s):
    start_s = flight.time_s
    flight.run(duration_s)
    assert not flight.crashed
    assert flight.pilot.mode in (mrav.Mode.TRACK, mrav.Mode.HOLD)
    return flight.record().between(start_s)


def most_tilt_deg(record):
    return math.degrees(max(map(tilt, record.quaternion)))


@pytest.mark.parametrize("vehicle", ["x500", RACER])
def test_the_tilt_limit_holds_and_no_height_is_traded_for_speed(vehicle):
    record = flown(on_an_eight(vehicle, 2.0, 2.5, {"limits.tilt_deg": 15}), 3.5)
    assert 14 < most_tilt_deg(record) < 17
    assert np.ptp(record.position_m[:, 2]) < 0.4


def test_the_speed_limit_holds_and_may_be_set_in_flight():
    flight = on_an_eight(RACER, 5.0, 4.0, {})
    flight.pilot.set_parameters({"limits.speed": 2.0})
    record = flown(flight, 3.5)
    velocities = np.gradient(record.position_m, record.times_s, axis=0)
    assert np.linalg.norm(velocities, axis=1).max() == pytest.approx(2.0, rel=0.05)
    assert flight.pilot.status().counters["failed_solves"] == 0


def test_it_slides_along_the_box():
    flight = on_an_eight("x500", 3.0, 3.0, {"limits.box_max": [9, 1, 9], "limits.clearance": 0.25})
    x_m, y_m, _ = flown(flight, 3.0).position_m.T
    assert y_m.max() == pytest.approx(0.75, abs=0.03)
    assert np.ptp(x_m[y_m > 0.72]) > 0.7


def test_a_take_off_ends_under_the_box_and_a_landing_passes_its_bottom_and_an_obstacle():
    box = {"limits.box_min": [-5, -5, 0.2], "limits.box_max": [5, 5, 1.0], "limits.clearance": 0.2}
    flight = ClosedLoop(mrav.load_config("quadrotor", box))
    flight.take_off(2.0)
    assert flight.record().position_m[:, 2].max() == pytest.approx(0.8, abs=0.03)
    flight.pilot.set_obstacles([mrav.Obstacle([0.0, 0.05, 0.1], 0.2)])
    flight.pilot.land()
    assert flight.run(6.0, until=mrav.Mode.DISARMED)
    assert not flight.crashed
    assert math.dist(flight.plant.body.position_m, [0.0, 0.05, 0.1]) > 0.37


@pytest.mark.parametrize(("radius_m", "axis"), [(0.3, None), (1.5, (0, 1, 0))])
def test_it_goes_round_an_obstacle_that_is_dead_ahead_among_many(radius_m, axis):
    flight, half_way_m = in_the_air("quadrotor"), np.array([radius_m + 1, 0, 0])
    far = [mrav.Obstacle([x, 8, 3], 0.5) for x in range(31)]
    flight.pilot.set_obstacles([*far, mrav.Obstacle(START_M + half_way_m, radius_m, axis=axis)])
    go_to(flight, START_M + 2 * half_way_m)
    places_m = flown(flight, 3 + 2 * radius_m).position_m
    away_m = (places_m - START_M - half_way_m) * np.subtract(1, axis or 0)
    least_m = radius_m + clearance_m(flight.pilot.config)
    assert np.linalg.norm(away_m, axis=1).min() == pytest.approx(least_m, abs=0.03)
    assert math.dist(places_m[-1], START_M + 2 * half_way_m) < 0.2


def test_it_dodges_a_thin_obstacle_that_comes_fast():
    flight = in_the_air(RACER)
    start_s = flight.time_s
    flight.pilot.set_obstacles([mrav.Obstacle([8, 0, 0], 0.02, [-8, 0, 0], axis=[0, 0, 1])])
    record = flown(flight, 1.5)
    x_m, y_m, _ = record.position_m.T
    distances_m = np.hypot(x_m - 8 + 8 * (record.times_s - start_s), y_m)
    assert distances_m.min() > 0.02 + clearance_m(flight.pilot.config) - 0.03


@pytest.mark.parametrize(
    "make",
    [
        lambda: [mrav.Obstacle([0, math.nan, 0], 1)],
        lambda: [mrav.Obstacle([0, 0], 1)],
        lambda: [mrav.Obstacle([0, 0, 0], -1)],
        lambda: [mrav.Obstacle([0, 0, 0], 1, axis=[0, 0, 0])],
        lambda: [mrav.Obstacle([0, 0, 0], 1, path=[[2, 0, 0, 0], [1, 0, 0, 0]])],
        lambda: [mrav.Obstacle([0, 0, 0], 1)] * 33,
        lambda: [([0, 0, 0], 1)],
    ],
)
def test_bad_obstacles_are_refused_and_the_old_ones_stay(make):
    pilot, old = mrav.Autopilot(mrav.load_config("quadrotor")), (mrav.Obstacle([1, 0, 0], 1),)
    pilot.set_obstacles(old)
    with pytest.raises(mrav.InputError, match=r"(?i)obstacle"):
        pilot.set_obstacles(make())
    assert pilot.obstacles == old


def test_two_vehicles_swap_places_head_on():
    ends_m = np.array([[-3.0, 0, 2], [3.0, 0, 2]])
    fleet = Fleet([mrav.load_config("x500", {"simulator.start_position": p}) for p in ends_m])
    for flight, start_m, goal_m in zip(fleet.flights, ends_m, ends_m[::-1], strict=True):
        flight.pilot.follow(straight_move(fleet.time_s, start_m, goal_m, 3.0, 3.0))
        flight.pilot.engage()
    fleet.run(4.0)
    assert 0 < fleet.least_gap_m < 0.5
    places_m = [flight.plant.body.position_m for flight in fleet.flights]
    np.testing.assert_allclose(places_m, ends_m[::-1], atol=0.1)


@pytest.mark.parametrize(("axis", "point_m"), [((1, 0, 0), (2.5, 0, 2.4)), ((0, 0, -1), (0, 0, 1))])
def test_a_quadrotor_keeps_a_point_in_view_and_does_not_run_from_it(axis, point_m):
    flight = on_an_eight("x500", 1.2, 1.5, {"platform.camera.axis": axis})
    flight.pilot.look_at(point_m)
    record = flown(flight, 5.0)
    sights = point_m - record.position_m
    cosines = ([quat2mat(q) @ axis for q in record.quaternion] * sights).sum(axis=1)
    assert 29 < np.degrees(np.arccos(cosines / np.linalg.norm(sights, axis=1))).max() < 32
    assert np.abs(record.position_m - START_M).max() < 1.5


def test_a_reversed_stick_is_gentle_and_it_brakes_when_the_commands_stop():
    flight = in_the_air(RACER)
    flight.pilot.set_velocity(flight.time_s, [0, 0, 0])
    flight.pilot.engage()
    for speed_m_s in (3.0, -3.0):
        for _ in range(22):
            flight.pilot.set_velocity(flight.time_s, [speed_m_s, 0, 0], yaw_rate=0.5)
            flight.pilot.set_velocity(flight.time_s, [math.nan, 0, 0])
            flight.run(0.1)
        status = flight.pilot.status()
        np.testing.assert_allclose(status.velocity_m_s, [speed_m_s, 0, 0], atol=0.25)
        assert status.body_rate_rad_s[2] == pytest.approx(0.5, abs=0.15)
    flown(flight, 2.0)
    assert flight.pilot.mode is mrav.Mode.TRACK
    assert np.linalg.norm(flight.pilot.status().velocity_m_s) < 0.15
    assert most_tilt_deg(flight.record()) < 30


def test_neither_a_goal_nor_a_stick_drives_it_onto_the_floor():
    flight = in_the_air("quadrotor", {"simulator.start_position": [0, 0, 1]})
    velocity_alone = mrav.SampledTrajectory([0, 9], np.zeros((2, 3)), [[1, 0, 0]] * 2)
    flight.pilot.follow(velocity_alone)
    with pytest.raises(mrav.CommandRefused, match="floor"):
        flight.pilot.engage()
    for _ in range(10):
        flight.pilot.set_velocity(flight.time_s, [0, 0, -3])
        flight.pilot.engage()
        flown(flight, 0.3)
    assert 0.2 < flight.plant.body.position_m[2] < 0.6
    flight.pilot.follow(velocity_alone)
    assert flight.pilot.mode is mrav.Mode.HOLD
    assert "floor" in flight.pilot.status().reason


def test_it_brakes_in_time_for_the_geofence_though_the_horizon_is_short():
    fence = {"flight.geofence_min": [-9, -9, 0], "flight.geofence_max": [20, 9, 9]}
    flight = in_the_air("x500", {"controller.step": 0.05, **fence})
    flight.pilot.follow(straight_move(flight.time_s, START_M, START_M + [99, 0, 0], 10.0, 5.0))
    flight.pilot.engage()
    assert 14 < flown(flight, 4.0).position_m[:, 0].max() < 20
    assert "geofence" in flight.pilot.status().reason
