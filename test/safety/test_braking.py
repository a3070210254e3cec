"""Leaving a fast or aerobatic reference."""

import numpy as np
import pytest
from real_air import released

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.bench.laps import harmonic, lap_phase

RACER = mrav.load_config("sun_racer")
T = np.arange(0, 12, 0.01)


def tracking(offsets_m, height_m, overrides=None):
    flight = released(RACER, overrides or {}, height_m=height_m)
    flight.run(0.5)
    path_m = flight.plant.body.position_m + offsets_m - offsets_m[0]
    flight.pilot.follow(mrav.SampledTrajectory(T, path_m, stamped=False))
    flight.pilot.engage()
    return flight


def circle(speed_m_s, acceleration_m_s2, axis):
    radius_m, phase = (
        speed_m_s**2 / acceleration_m_s2,
        lap_phase(T, acceleration_m_s2 / speed_m_s, 4.0),
    )
    return harmonic(phase, 1, radius_m * np.eye(3)[0], -radius_m * np.eye(3)[axis])[0]


@pytest.mark.parametrize("after_s", [6.3, 6.6])
def test_a_hold_on_the_way_down_a_loop_stays_clear_of_the_ground(after_s):
    flight = tracking(circle(8, 20, axis=2), height_m=1.5)
    flight.run(after_s)
    assert flight.pilot.status().velocity_m_s[2] < -6
    flight.pilot.hold()
    flight.run(2.0)
    assert flight.record().position_m[:, 2].min() > 1.0


@pytest.mark.parametrize("seed", [0, 1, 3])  # some fall a leash behind, and must not fly back
def test_no_solve_fails_on_the_way_out_of_a_fast_circle(seed):
    flight = tracking(circle(20, 30, axis=1), height_m=10, overrides={"simulator.seed": seed})
    flight.run(6.0)
    flight.pilot.hold()
    flight.run(3.0)
    status = flight.pilot.status()
    assert (status.counters["failed_solves"], status.mode) == (0, "hold")
    assert np.linalg.norm(status.velocity_m_s) < 0.2


def test_at_16_m_s_it_stops_inside_the_geofence():
    fence = {"flight.geofence_min": [-5, -5, -1], "flight.geofence_max": [50, 5, 10]}
    flight = tracking(lap_phase(T, 16.0, 3.0)[0] * [1, 0, 0], 3.0, fence)
    flight.run(7.0)
    assert flight.pilot.status().reason == "the reference leaves the geofence"
    assert flight.record().position_m[:, 0].max() < 50
