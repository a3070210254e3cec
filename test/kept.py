"""Flights that a campaign once drew, and that tests keep. Each is a scenario in kept_flights/."""

from pathlib import Path

from mrav_nmpc_ros.simulation.campaign import judge
from mrav_nmpc_ros.simulation.scenario import load_scenario


def kept_scenario(seed):
    return load_scenario(Path(__file__).parent / f"kept_flights/seed_{seed}.yaml")


def fly_kept(seed):
    return judge(kept_scenario(seed))
