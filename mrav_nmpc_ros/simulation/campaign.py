"""Flies a scenario with faults, and names the kinds of failure that it showed."""

import contextlib
import math
import re
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.parameters.schema import SCHEMA
from mrav_nmpc_ros.simulation.body import Body
from mrav_nmpc_ros.simulation.families import draw_scenario
from mrav_nmpc_ros.simulation.other_checkout import controller_of
from mrav_nmpc_ros.simulation.runner import Result, attempt_scenario
from mrav_nmpc_ros.simulation.scenario import Event, Scenario
from mrav_nmpc_ros.simulation.stopped_take_off import try_take_off

_WEAK = re.compile(r"rotor (\S+) gives only")
_AWAY_M = 10.0
_ALOFT_M = 0.15  # of the feet above the ground
#: Set from the start, each of these is a mistake in the set-up.
_MISTAKES = (
    *("swapped_leads", "leads_moved_by", "reversed_rotors", "wrong_propellers"),
    *("imu_attitude_deg", "pose.axes", "pose.turn_deg", "pose.scale"),
)


class Failure(str, Enum):
    #: It crashed, or it landed although nothing asked or called for that.
    CAME_DOWN = "came_down"
    SOUND_ROTOR_STOPPED = "sound_rotor_stopped"
    DISARMED_IN_THE_AIR = "disarmed_in_the_air"
    FALSE_FAILSAFE = "false_failsafe"
    #: A lost rotor was not named, a chipped one was given up, or a sound one was called weak.
    WRONG_VERDICT = "wrong_verdict"
    FLEW_AWAY = "flew_away"
    NO_TAKE_OFF = "no_take_off"
    STILL_ARMED = "still_armed"
    #: With a mistake in its set-up, it was not stopped low, near and upright.
    UNSAFE_TAKE_OFF = "unsafe_take_off"


@dataclass(frozen=True)
class Verdict:
    vehicle: str
    faults: str
    kinds: tuple[Failure, ...]
    ending: str
    crashed: bool = False
    rms_error_m: float = math.nan
    touchdown_speed_m_s: float = math.nan
    #: These three are from the first event until the landing, against what was asked for.
    peak_tilt_deg: float = math.nan
    height_lost_m: float = math.nan
    strayed_m: float = math.nan
    family: str = ""
    seed: int = 0

    @property
    def failure(self) -> str:
        """In words; empty if there was none."""
        return ", ".join(self.kinds).replace("_", " ")


def fly_drawn(flight: tuple[str, int], checkout: Path | None = None) -> Verdict:
    """That family's flight of that seed, under our controller or that of another checkout."""
    family, seed = flight
    scenario = draw_scenario(family, seed)
    with controller_of(checkout) if checkout else contextlib.nullcontext() as controller:
        return replace(judge(scenario, controller), family=family, seed=seed)


def judge(scenario: Scenario, controller: Any = None) -> Verdict:
    """What should happen is read from the scenario, so it may as well come from a file."""
    config, platform = scenario.config, scenario.config.platform
    about = f"{platform.name}, {platform.mass_kg:.3g} kg", scenario.description
    kinds: tuple[Failure, ...]
    if any(config[key := f"simulator.{name}"] != SCHEMA[key].default for name in _MISTAKES):
        attempt = try_take_off(config, controller)
        kinds = (Failure.UNSAFE_TAKE_OFF,) if attempt.harm else ()
        return Verdict(*about, kinds, "; it ".join(filter(None, [attempt.told, attempt.harm])))
    result = attempt_scenario(scenario, controller=controller)
    record, upset = result.record, _upset(scenario, result.record)
    flown, kinds = record.between(0.0), _failures(scenario, result, upset[2])
    error_m = math.nan if result.failed_start or not len(flown) else flown.rms_error_m
    figures = error_m, result.touchdown_speed_m_s, *upset
    return Verdict(*about, kinds, record.ending.reason, result.crashed, *figures)


def wilson_interval(count: int, total: int) -> tuple[float, float]:
    """The 95 % score interval of a rate (Wilson, 1927)."""
    z = 1.96
    middle, half = count + z**2 / 2, z * math.sqrt(count * (total - count) / total + z**2 / 4)
    return max(0.0, (middle - half) / (total + z**2)), min(1.0, (middle + half) / (total + z**2))


def _failures(scenario: Scenario, result: Result, strayed_m: float) -> tuple[Failure, ...]:
    record, status = result.record, result.status
    changes = {key: value for event in scenario.events for key, value in (event.set or {}).items()}
    damaged = {*changes.get("simulator.damaged_rotors", ())}
    lost = {*changes.get("simulator.stopped_rotors", ())}
    lost |= damaged if changes.get("simulator.damage", 1.0) == 1 else set()
    given_up, weak = {*status.failed_rotors}, {*_WEAK.findall(" ".join(result.warnings))}
    misjudged = lost ^ (given_up & (lost | damaged))
    may_fail_safe = any(map(_calls_for_a_failsafe, scenario.events))
    may_land = scenario.land or may_fail_safe or any(e.command == "land" for e in scenario.events)
    has_started, is_armed = not result.failed_start, status.mode != "disarmed"
    found = {
        Failure.CAME_DOWN: result.crashed or (has_started and not (is_armed or may_land)),
        Failure.SOUND_ROTOR_STOPPED: given_up - lost - damaged,
        Failure.DISARMED_IN_THE_AIR: _disarmed_at_m(scenario, record) > _ALOFT_M,
        Failure.FALSE_FAILSAFE: "failsafe" in record.modes and not may_fail_safe,
        Failure.WRONG_VERDICT: has_started and (misjudged or weak - lost - damaged),
        Failure.FLEW_AWAY: strayed_m > _AWAY_M,
        Failure.NO_TAKE_OFF: not has_started,
        Failure.STILL_ARMED: has_started and scenario.land and is_armed and not result.crashed,
    }
    return tuple(kind for kind, holds in found.items() if holds)


def _calls_for_a_failsafe(event: Event) -> bool:
    changes = {key.removeprefix("simulator."): value for key, value in (event.set or {}).items()}
    is_silent = 0 in (changes.get("pose.rate"), changes.get("gyro.rate")) and not event.lasting
    is_untrue = not changes.keys().isdisjoint(("pose.shift", "pose.runaway"))
    return is_silent or is_untrue or "battery" in changes or event.fault == "solver_overrun"


def _disarmed_at_m(scenario: Scenario, record: Record) -> float:
    """The height of the feet when the flight was ended; or zero."""
    is_armed = record.modes != "disarmed"
    if not len(rows := np.flatnonzero(is_armed[:-1] & ~is_armed[1:])):
        return 0.0
    body = Body(scenario.config, np.random.default_rng(0))
    body.position_m[:] = record.position_m[rows[0]]
    return body.clearance_m - body.standing_height_m


def _upset(scenario: Scenario, record: Record) -> tuple[float, float, float]:
    """The peak tilt, the height lost, and the distance strayed."""
    part = record.between(scenario.events[0].at if scenario.events else -math.inf)
    if not len(part):
        return math.nan, math.nan, math.nan
    error_m = part.position_error_m
    # Where it only hovers, its own place is the measure: the frame of the poses may have jumped.
    if scenario.events and scenario.config["reference.shape"] == "hover":
        has_goal = any(event.goal for event in scenario.events)
        error_m = error_m if has_goal else part.position_m - part.position_m[0]
    error_m = error_m[(np.cumsum(part.modes == "land") == 0) & np.isfinite(error_m).all(axis=1)]
    lost_m, strayed_m = -error_m[:, 2], np.hypot(*error_m[:, :2].T)
    return part.tilt_deg.max(), lost_m.max(initial=0.0), strayed_m.max(initial=0.0)
