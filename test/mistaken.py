"""Shipped scenarios on other vehicles, and take-offs that are meant to fail."""

from dataclasses import replace

import numpy as np
from real_air import RACER

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.simulation.flight import Flight
from mrav_nmpc_ros.simulation.random_vehicle import random_vehicle
from mrav_nmpc_ros.simulation.scenario import load_scenario


def vehicle(name):
    if isinstance(name, tuple):
        return random_vehicle(*name)
    return mrav.load_config(RACER if name == "racer" else name)


def scenario_on(name, vehicle_name, overrides=None):
    scenario = load_scenario(name)
    own = {k: v for k, v in scenario.config.given.items() if not k.startswith("platform.")}
    return replace(scenario, config=vehicle(vehicle_name).with_overrides(own | (overrides or {})))


def stopped_take_off(config):
    """What the user is told; the greatest height, distance and tilt; and whether it is at rest."""
    flight = Flight(config)
    start_m, told = flight.plant.body.position_m.copy(), ""
    flight.run(0.5)
    try:
        flight.pilot.arm()
        flight.pilot.takeoff()
        flight.run(8.0, until=mrav.Mode.DISARMED)
        told = flight.pilot.status().reason
        flight.run(0.8)
    except mrav.CommandRefused as refusal:
        told = str(refusal)
    record = flight.record()
    moved_m = record.position_m - start_m
    worst = moved_m[:, 2].max(), np.hypot(*moved_m[:, :2].T).max(), record.tilt_deg.max()
    return told, *worst, not flight.command.rotor_speeds.any()
