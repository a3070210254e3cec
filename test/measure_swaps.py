"""Eight vehicles swap places across a circle at 3 m/s: `measure_swaps.py [RUNS [FIRST_SEED]]`."""

import math
import sys

import numpy as np

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.reference.trajectory import straight_move
from mrav_nmpc_ros.simulation.fleet import Fleet
from mrav_nmpc_ros.simulation.pool import run_all

VEHICLES = "x500", "sun_racer", "tilt_hex"
COUNT, RADIUS_M, HEIGHT_M = 8, 5.0, 3.0


def swap(seed):
    """The least gap between any two, and the furthest that one ends from its goal."""
    rng = np.random.default_rng(seed)
    bearings = np.arange(COUNT) * math.tau / COUNT + rng.normal(0, 0.02, COUNT)
    across_m = RADIUS_M * np.c_[np.cos(bearings), np.sin(bearings), np.zeros(COUNT)]
    starts_m, goals_m = [0, 0, HEIGHT_M] + across_m, [0, 0, HEIGHT_M] - across_m
    plants = [
        {"realistic": True, "seed": COUNT * seed + index, "start_position": start_m}
        for index, start_m in enumerate(starts_m)
    ]
    vehicle = VEHICLES[seed % len(VEHICLES)]
    fleet = Fleet([mrav.load_config(vehicle, {"simulator": plant}) for plant in plants])
    for flight in fleet.flights:
        flight.recording = False
    fleet.run(1.0)
    for flight, start_m, goal_m in zip(fleet.flights, starts_m, goals_m, strict=True):
        flight.pilot.follow(straight_move(fleet.time_s, start_m, goal_m, 3.0, 3.0))
        flight.pilot.engage()
    fleet.run(15.0)
    places_m = [flight.plant.body.position_m for flight in fleet.flights]
    return vehicle, fleet.least_gap_m, max(map(math.dist, places_m, goals_m))


def main(runs=50, first=0):
    found = run_all(swap, range(first, first + runs), "swaps")
    for vehicle in VEHICLES:
        gaps_m, misses_m = np.array([each[1:] for each in found if each[0] == vehicle]).T
        print(
            f"{vehicle}: {(gaps_m > 0).sum()} of {len(gaps_m)} without touching, "
            f"least gap {gaps_m.min():.2f} m, at most {misses_m.max():.2f} m from the goal"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
