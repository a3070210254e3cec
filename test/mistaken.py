"""Shipped scenarios on other vehicles."""

from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from real_air import RACER

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.simulation.random_vehicle import random_vehicle
from mrav_nmpc_ros.simulation.scenario import Event, Scenario, load_scenario

_HARD_CASES = yaml.safe_load(Path(__file__).with_name("hard_cases.yaml").read_text())
_EVERY_CASE = {
    "simulator.realistic": True,
    "reference.shape": "figure_eight",
    "reference.duration": 9.0,
    "flight.takeoff_height": 1.5,
}


def vehicle(name):
    if isinstance(name, tuple):
        return random_vehicle(*name)
    return mrav.load_config(RACER if name == "racer" else name)


def scenario_on(name, vehicle_name, overrides=None):
    scenario = load_scenario(name)
    own = {k: v for k, v in scenario.config.given.items() if not k.startswith("platform.")}
    return replace(scenario, config=vehicle(vehicle_name).with_overrides(own | (overrides or {})))


def hard_cases(group):
    """Parametrises a test by `case`, with those of one group in hard_cases.yaml."""
    cases = _HARD_CASES[group]
    return pytest.mark.parametrize("case", cases.values(), ids=list(cases))


def hard_case(case):
    """From take-off to landing, on a figure-eight and the realistic plant."""
    name = case["vehicle"]
    config = vehicle(name if isinstance(name, str) else (name,)).with_overrides(_EVERY_CASE)
    events = (Event(**case["event"]),) if "event" in case else ()
    return Scenario("case", config.with_overrides(case["set"]), land=True, events=events)
