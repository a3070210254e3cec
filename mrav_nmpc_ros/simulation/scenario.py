"""Scenario files: a vehicle, its parameters, and what happens when. See docs/simulation.md."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import yaml

from mrav_nmpc_ros.errors import ConfigError, InputError
from mrav_nmpc_ros.files.shipped import CONFIG_FOLDER, find_yaml, shipped_names
from mrav_nmpc_ros.files.yaml_file import flatten, nest, read_yaml
from mrav_nmpc_ros.model.payload import Payload
from mrav_nmpc_ros.parameters.config import Config, load_config
from mrav_nmpc_ros.parameters.parameter import (
    Parameter,
    choice,
    flag,
    integer,
    number,
    string,
    vector,
)
from mrav_nmpc_ros.parameters.schema import SECTIONS

SCENARIO_FOLDER = CONFIG_FOLDER / "scenarios"
SCENARIO_VERSION = 1

_KEYS = (
    integer("format_version", SCENARIO_VERSION, "", minimum=1),
    string("description", "", ""),
    string("vehicle", None, ""),
    integer("seed", None, "", minimum=0),
    choice("start", "ground", "ground air", ""),
    number("idle", 0.0, "s", "", minimum=0, maximum=3600),
    number("engage_at", 0.0, "s", "", minimum=0),
    number("duration", None, "s", "", positive=True, maximum=86400),
    flag("land", False, ""),
)
_EVENT_KEYS = (
    number("at", None, "s", "", minimum=0),
    number("lasting", 0.0, "s", "", minimum=0),
    number("ramp", 0.0, "s", "", minimum=0),
    choice("command", None, "hold engage land kill", ""),
    choice("fault", None, "reference_stops reference_nan solver_nan solver_overrun", ""),
    vector("goal", None, "m", ""),
    vector("payload", None, "kg, m", "", lengths=(5,)),
    number("clock_jump", None, "s", ""),
)


@dataclass(frozen=True)
class Event:
    at: float
    lasting: float = 0.0
    ramp: float = 0.0
    command: str | None = None
    fault: str | None = None
    goal: tuple[float, ...] | None = None
    clock_jump: float | None = None
    set: Mapping[str, Any] | None = None
    #: The mass, the cable and the position that `set_payload` is given.
    payload: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Scenario:
    """Times are in seconds from the start of the reference."""

    name: str
    config: Config
    description: str = ""
    start: str = "ground"
    idle: float = 0.0
    engage_at: float = 0.0
    duration: float | None = None
    land: bool = False
    events: tuple[Event, ...] = ()


def load_scenario(name_or_path: str | Path, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Load a shipped scenario or a file. `overrides` are parameters, by dotted key."""
    path = find_yaml(name_or_path, SCENARIO_FOLDER, "shipped scenario")
    document = read_yaml(path)
    try:
        return _scenario(path, document, overrides or {})
    except ConfigError as error:
        raise ConfigError(f"{path.name}: {error}") from None


def scenario_yaml(scenario: Scenario) -> str:
    """A file that holds the whole scenario, with its vehicle."""

    def given(item: Scenario | Event) -> dict[str, Any]:
        values = {f.name: v for f in fields(item) if (v := getattr(item, f.name)) != f.default}
        return {k: v for k, v in values.items() if k not in ("name", "config") and v != {}}

    document = {
        "format_version": SCENARIO_VERSION,
        **given(scenario),
        **nest(scenario.config.given),
    }
    document["events"] = [given(event) for event in scenario.events]
    return yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=100)


def _scenario(path: Path, document: dict[str, Any], overrides: Mapping[str, Any]) -> Scenario:
    version = document.get("format_version")
    if isinstance(version, int) and version > SCENARIO_VERSION:
        raise ConfigError(
            f"format_version is {version}, and this release reads up to {SCENARIO_VERSION}. "
            "Upgrade mrav_nmpc_ros."
        )
    sections = {
        key: value for key, value in document.items() if str(key).partition(".")[0] in SECTIONS
    }
    own = {key: value for key, value in document.items() if key not in sections}
    values = _checked(own, _KEYS, ["events", *SECTIONS])
    del values["format_version"]
    vehicle, seed = values.pop("vehicle"), values.pop("seed")
    if vehicle is None and "platform" not in sections:
        raise ConfigError("vehicle is missing. Add it: a preset, or the path of a configuration.")
    parameters = flatten(sections) | ({} if seed is None else {"simulator.seed": seed})
    for key in ("reference.file", "simulator.pose.error_file"):
        if isinstance(file := parameters.get(key), str) and file:
            parameters[key] = str(path.parent / Path(file).expanduser())
    parameters |= flatten(dict(overrides))
    if vehicle is None:
        config = Config(parameters)
    elif vehicle in shipped_names(CONFIG_FOLDER):
        config = load_config(vehicle, parameters)
    else:
        config = load_config(path.parent / Path(vehicle).expanduser(), parameters)

    listed = document.get("events") or []
    if not isinstance(listed, list) or not all(isinstance(entry, dict) for entry in listed):
        raise ConfigError("events must be a list, with lines such as `- {at: 5, command: land}`.")
    events = []
    for place, entry in enumerate(listed, 1):
        try:
            events.append(checked_event(entry, config))
        except ConfigError as error:
            raise ConfigError(f"event {place}: {error}") from None
    events.sort(key=lambda event: event.at)
    return Scenario(path.stem, config, events=tuple(events), **values)


def checked_event(entry: dict[str, Any], config: Config) -> Event:
    """From an entry of a file's `events`."""
    values = _checked(entry, _EVENT_KEYS, ["set"])
    if values["at"] is None:
        raise ConfigError("at is missing. Add the time in seconds.")
    if not isinstance(entry.get("set", {}), dict):
        raise ConfigError("set must hold parameters, such as `{simulator.force: [1, 0, 0]}`.")
    given = flatten(entry.get("set", {}))
    changed = config.with_live_changes(given)
    changes = {key: changed[key] for key in given}
    if not changes and not entry.keys() & {"command", "fault", "goal", "payload", "clock_jump"}:
        raise ConfigError("it does nothing. Add set, command, fault, goal, payload or clock_jump.")
    if payload := values["payload"]:
        try:
            Payload.checked(config.platform, payload[0], payload[2:], payload[1])
        except InputError as error:
            raise ConfigError(str(error)) from None
    for key, value in changes.items():
        first = value[0] if isinstance(value, tuple) and value else value
        if values["ramp"] and not isinstance(first, float):
            raise ConfigError(f"{key} is not a number, so it cannot ramp.")
    return Event(**values, set=changes)


def _checked(
    given: dict[str, Any], parameters: tuple[Parameter, ...], others: list[str]
) -> dict[str, Any]:
    """The value or the default of each parameter. `others` are further keys that are allowed."""
    known = [*(parameter.key for parameter in parameters), *others]
    for key in given:
        if key not in known:
            nearest = difflib.get_close_matches(str(key)[:100], known, n=1, cutoff=0)[0]
            raise ConfigError(
                f"{key} is not a key here. Did you mean {nearest}? The keys are {', '.join(known)}."
            )
    return {
        p.key: p.check(p.key, given[p.key]) if p.key in given else p.default for p in parameters
    }
