"""Seeded flights that mix vehicles with faults which they should survive."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis.metrics import summarise
from mrav_nmpc_ros.errors import MravError
from mrav_nmpc_ros.parameters.config import Config, load_config
from mrav_nmpc_ros.simulation.random_vehicle import random_vehicle
from mrav_nmpc_ros.simulation.runner import run_scenario
from mrav_nmpc_ros.simulation.scenario import Event, Scenario

_PRESETS = ("quadrotor", "tilt_hex", "fast_hex", "x500")
_BAD_POSES = ("nan", "zero", "repeated", "reordered", "jump")
_TO_THE_END_S = 100.0
_STREAM = 0x66617574  # keeps these draws apart from the vehicle's and the plant's, for one seed

Rng = np.random.Generator


def _wind(rng: Rng, config: Config) -> dict[str, Any]:
    bearing_rad = rng.uniform(0, 2 * np.pi)
    force_n = rng.uniform(0.05, 0.15) * config.platform.weight_n
    return {"simulator.force": [force_n * np.cos(bearing_rad), force_n * np.sin(bearing_rad), 0.0]}


def _mislabelling(rng: Rng, _: Config) -> dict[str, Any]:
    way = rng.normal(size=3)
    turn_deg, shift_m = (
        rng.uniform(-180, 180, 3),
        rng.uniform(0.02, 0.1) * way / np.linalg.norm(way),
    )
    changes = {"simulator.pose.turn_deg": turn_deg, "simulator.pose.shift": shift_m}
    return {"set": changes, "lasting": 1.0}


# What is wrong for the whole flight, as parameters.
_CONDITIONS: dict[str, Callable[[Rng], dict[str, Any]]] = {
    "mass": lambda rng: {"simulator.mass_scale": rng.uniform(0.8, 1.2)},
    "inertia": lambda rng: {"simulator.inertia_scale": rng.uniform(0.75, 1.3)},
    "misalignment": lambda rng: {"simulator.rotor_misalignment_deg": rng.uniform(0.2, 1.0)},
    "delay": lambda rng: {
        "controller.command_delay": rng.uniform(0.01, 0.03),
        "simulator.pose.delay": rng.uniform(0.005, 0.015),
    },
    "motor lag": lambda rng: {"simulator.motor_lag_scale": 2 ** rng.uniform(-1, 1)},
    "serial telemetry": lambda _: {"simulator.esc.rate": 10, "simulator.esc.one_at_a_time": True},
    "stock PX4": lambda _: {"simulator.esc.rate": 0, "simulator.gyro.rate": 100},
    "bad poses": lambda rng: (
        {f"simulator.pose.{kind}_share": rng.uniform(0, 0.03) for kind in _BAD_POSES}
        | {"simulator.pose.flipped_share": 0.5}
    ),
    "gyro bias": lambda rng: {"simulator.gyro.bias": rng.uniform(-0.05, 0.05, 3)},
    "stalling link": lambda rng: {
        "simulator.pose.stamp_on_arrival": True,
        "simulator.pose.stall": rng.uniform(0.06, 0.15),
        "simulator.pose.stall_period": 1.0,
    },
    "late commands": lambda rng: {"simulator.command_delay": rng.uniform(0.03, 0.055)},
    "yaw": lambda rng: {"reference.yaw_rate": rng.uniform(-1.5, 1.5)},
}
# What happens once, as the fields of an event.
_EVENTS: dict[str, Callable[[Rng, Config], dict[str, Any]]] = {
    "gust": lambda rng, config: {"set": _wind(rng, config), "lasting": 2.0},
    "pose gap": lambda *_: {"set": {"simulator.pose.rate": 0.0}, "lasting": 0.2},
    "pull": lambda rng, _: {"set": {"simulator.pull": rng.uniform(0.2, 0.4)}, "lasting": 1.5},
    "mislabelled markers": _mislabelling,
    "pose lost": lambda *_: {"set": {"simulator.pose.rate": 0.0}},
    "gyro lost": lambda *_: {"set": {"simulator.gyro.rate": 0.0}},
    "far goal": lambda rng, _: {"goal": (*rng.uniform(-5, 5, 2), rng.uniform(0, 2))},
    "reference stops": lambda *_: {"fault": "reference_stops"},
    "reference NaN": lambda *_: {"fault": "reference_nan"},
    "clock jump": lambda rng, _: {"clock_jump": rng.choice([-1, 1]) * 10 ** rng.uniform(0, 4)},
    "solver NaN": lambda *_: {"fault": "solver_nan"},
    "solver dead": lambda *_: {"fault": "solver_overrun", "lasting": _TO_THE_END_S},
}
_CALL_FOR_A_FAILSAFE = ("pose lost", "gyro lost", "solver dead", "mislabelled markers")


@dataclass(frozen=True)
class Verdict:
    seed: int
    vehicle: str
    faults: str
    #: Empty if the flight was survived.
    failure: str
    ending: str = ""
    rms_error_m: float = np.nan
    touchdown_speed_m_s: float = np.nan


def draw_scenario(seed: int) -> Scenario:
    """A vehicle, three lasting faults and one event, on a figure-eight from take-off to landing."""
    rng = np.random.default_rng([seed, _STREAM])
    config = load_config(str(rng.choice(_PRESETS))) if rng.random() < 0.5 else random_vehicle(seed)
    # Only the Tilt-Hex is known to survive any lost rotor, and only its ESCs can tell of one.
    loses_rotor = config.platform.name == "tilt_hex" and rng.random() < 0.5
    excluded = ("serial telemetry", "stock PX4", "mass") if loses_rotor else ()
    possible = [name for name in _CONDITIONS if name not in excluded]
    conditions = [str(name) for name in rng.choice(possible, 3, replace=False)]
    settings = {
        "simulator.seed": seed,
        "simulator.realistic": True,
        "reference.shape": "figure_eight",
        "reference.duration": 9.0,
        "flight.takeoff_height": 1.5,
        "simulator.start_attitude_deg": [0, 0, rng.uniform(-180, 180)],
    }
    for name in conditions:
        settings |= _CONDITIONS[name](rng)
    fields: dict[str, Any]
    if loses_rotor:
        event = "rotor stops"
        fields = {"set": {"simulator.stopped_rotors": f"r{rng.integers(1, 7)}"}}
    else:
        event = str(rng.choice(list(_EVENTS)))
        fields = _EVENTS[event](rng, config)
    return Scenario(
        name=f"seed_{seed}",
        config=config.with_overrides(settings),
        description=", ".join([*conditions, event]),
        land=True,
        events=(Event(at=rng.uniform(2.0, 6.0), **fields),),
    )


def fly_seed(seed: int) -> Verdict:
    scenario = draw_scenario(seed)
    platform = scenario.config.platform
    about = seed, f"{platform.name}, {platform.mass_kg:.3g} kg", scenario.description
    try:
        result = run_scenario(scenario)
    except MravError as error:
        return Verdict(*about, failure=str(error))
    (event,) = scenario.events
    rotor = (event.set or {}).get("simulator.stopped_rotors")
    stopped = (rotor,) if rotor else ()
    failure = ""
    if result.crashed:
        failure = "crashed"
    elif result.status.failed_rotors != stopped:
        failure = f"found {result.status.failed_rotors} stopped, in place of {stopped}"
    elif result.status.mode != "disarmed":
        failure = "did not disarm"
    elif "failsafe" in result.record.modes and not scenario.description.endswith(
        _CALL_FOR_A_FAILSAFE
    ):
        failure = "false alarm"
    error_m = float(np.linalg.norm(summarise(result.record)["rms_error_m"]))
    return Verdict(*about, failure, result.status.reason, error_m, result.touchdown_speed_m_s)
