"""A validated configuration, from a ROS 2 parameter file or from dotted keys."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import ConfigError, check_type
from mrav_nmpc_ros.files.shipped import CONFIG_FOLDER, find_yaml
from mrav_nmpc_ros.files.yaml_file import flatten, nest, parse_yaml, read_yaml
from mrav_nmpc_ros.model.platform import Platform
from mrav_nmpc_ros.parameters.estimates import estimate_missing
from mrav_nmpc_ros.parameters.platform_builder import build_platform
from mrav_nmpc_ros.parameters.schema import FORMAT_VERSION, SCHEMA, find_parameter

_DEFAULTS = {key: parameter.default for key, parameter in SCHEMA.items() if "*" not in key}
_SPINNING_FIRST_STEP = 0.25  # of the mean one
_FIRST_STEP_S = 0.05
_OWNED_BY_ROS = re.compile(r"use_sim_time|start_type_description_service|qos_overrides\..*")
_ROTOR_ACTUATOR = re.compile(r"^(platform\.rotors\.[^.]+)\.actuator\.")


class Config:
    """Immutable. `config["controller.rate"]` is a value; `config.platform` the vehicle in SI."""

    def __init__(self, values: Mapping[str, Any], platform: Platform | None = None) -> None:
        #: The values that were set, without the defaults.
        self.given = _checked(values)
        #: Those that were left out, and estimated from the propellers' diameter.
        self.estimated = estimate_missing({**_DEFAULTS, **self.given})
        self._values = {**_DEFAULTS, **self.estimated, **self.given}
        try:
            self.platform = platform or build_platform(self._values)
        except ConfigError as error:
            if not self.estimated:
                raise
            names = ", ".join(dict.fromkeys(key.rpartition(".")[2] for key in self.estimated))
            raise ConfigError(f"{error} (Estimated from the diameter: {names}.)") from None
        _check_together(self)

    def __getitem__(self, key: str) -> Any:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    @property
    def motor_numbers(self) -> tuple[int, ...]:
        """PX4's motor for each rotor."""
        return self["px4.motor_numbers"] or tuple(range(1, len(self.platform.rotors) + 1))

    def intervals_s(self, longest_s: float = math.inf) -> Array:
        """The lengths of the horizon's intervals. A spinning vehicle limits their mean."""
        mean_s, first_s = self["controller.step"], self["controller.first_step"]
        if longest_s < mean_s:
            mean_s, first_s = longest_s, _SPINNING_FIRST_STEP * longest_s
        elif first_s is None:
            is_plain = self["controller.integrator"] == "plain"
            first_s = mean_s if is_plain else min(mean_s, _FIRST_STEP_S)
        steps, last_s = self["controller.horizon_steps"], 2 * mean_s - first_s
        growth_s = (last_s - first_s) / (steps - 1)
        return np.array([*(first_s + k * growth_s for k in range(steps - 1)), last_s])

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Config":
        """A copy with other values. None returns a key to its default. Estimates are made anew."""
        changes = flatten(dict(overrides))
        same_vehicle = not any(key.startswith("platform") for key in changes)
        if not same_vehicle:  # speeds that are added are in the unit that this one reports
            changes.setdefault("platform.speed_unit", self["platform.speed_unit"])
        return Config({**self.given, **changes}, self.platform if same_vehicle else None)

    def with_estimates_given(self) -> "Config":
        """The same vehicle, with each estimate written out, so that no later change moves it."""
        return Config({**self.given, **self.estimated}, self.platform)

    def with_live_changes(self, changes: Mapping[str, Any]) -> "Config":
        """As `with_overrides`, but refuses a parameter that is fixed once running."""
        for key, value in flatten(dict(changes)).items():
            if not find_parameter(key, value).live:
                raise ConfigError(f"{key} is fixed while running. Change the file and restart.")
        return self.with_overrides(changes)

    def to_yaml(self) -> str:
        """A parameter file that both `load_config` and `--params-file` read."""
        values = {key: value for key, value in self.given.items() if value != ()}
        parameters = nest({"format_version": FORMAT_VERSION, **values})
        document = {"/**": {"ros__parameters": parameters}}
        return yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=100)


def load_config(name_or_path: str | Path, overrides: Mapping[str, Any] | None = None) -> Config:
    """Load a preset or a ROS 2 parameter file. `overrides` has dotted keys.

    Raises:
        ConfigError: with the key, the value and the mend.
    """
    check_type("overrides", overrides or {}, Mapping, "a dict of parameters")
    path = find_yaml(name_or_path, CONFIG_FOLDER, "preset")
    document = read_yaml(path)
    try:
        return Config({**_parameters_of(document), **flatten(dict(overrides or {}))})
    except ConfigError as error:
        raise ConfigError(f"{path.name}: {error}") from None


def parse_overrides(settings: Iterable[str]) -> dict[str, Any]:
    """From texts such as `controller.solver=acados`."""
    overrides = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise ConfigError(f"The setting '{setting.strip()}' has no value. Write KEY=VALUE.")
        overrides[key.strip().rstrip(":")] = parse_yaml(value, f"The value of {key}")
    return overrides


def config_from_text(text: str, source: str) -> Config:
    """Undo `Config.to_yaml`, but for `controller.terms`: a log must not name code to run."""
    document = parse_yaml(text, source)
    if not isinstance(document, dict):
        raise ConfigError(f"{source} is empty.")
    return Config({**_parameters_of(document), "controller.terms": None})


def _parameters_of(document: dict[str, Any]) -> dict[str, Any]:
    """Merge the `ros__parameters` of every node in the file. Named nodes override wildcards."""
    shared: dict[str, Any] = {}
    named: dict[str, Any] = {}
    for path, value in flatten(document).items():
        node, marker, key = path.partition(".ros__parameters.")
        if not marker:
            raise ConfigError(
                f"{path} is outside `ros__parameters`. Start the file with `/**:`, put "
                "`ros__parameters:` under that, and indent the rest below it."
            )
        values = shared if node.endswith("*") else named
        if [values.setdefault(key, value)] != [value]:  # in a list, NaN equals itself
            raise ConfigError(f"{key} differs between nodes. Keep one vehicle in a file.")
        if value is None and key in SCHEMA:
            raise ConfigError(f"{key} has no value. Give one, or remove the line.")
    return {**shared, **named}


def _checked(values: Mapping[str, Any]) -> dict[str, Any]:
    version = values.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise ConfigError(
            f"format_version is {version}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade mrav_nmpc_ros."
        )
    checked = {}
    for key, value in values.items():
        is_empty_group = value is None and any(name.startswith(f"{key}.") for name in SCHEMA)
        if is_empty_group or _OWNED_BY_ROS.fullmatch(key):
            continue
        key = _ROTOR_ACTUATOR.sub(r"\1.", key)
        parameter = find_parameter(key, value)
        if value is not None:
            checked[key] = parameter.check(key, value)
    return checked


def _check_together(config: Config) -> None:
    """The rules that span several keys."""
    if config["controller.step"] * config["controller.rate"] < 1 - 1e-9:
        raise ConfigError(
            f"controller.step is {config['controller.step']}: it must be at least one period "
            f"of controller.rate, {1 / config['controller.rate']:g} s."
        )
    first_s = config["controller.first_step"]
    if first_s and not 1 / config["controller.rate"] - 1e-9 <= first_s <= config["controller.step"]:
        raise ConfigError(
            f"controller.first_step is {first_s}: it must be from one period of controller.rate "
            f"up to controller.step, {config['controller.step']} s."
        )
    low, high = config["flight.geofence_min"], config["flight.geofence_max"]
    if (low or high) and not (low and high and all(a < b for a, b in zip(low, high, strict=True))):
        raise ConfigError(
            f"flight.geofence_min is {low} and flight.geofence_max is {high}: "
            "give both, with the first below the second on every axis."
        )
    low, high = config["limits.box_min"], config["limits.box_max"]
    if low and high and not all(a < b for a, b in zip(low, high, strict=True)):
        raise ConfigError(
            f"limits.box_min is {low} and limits.box_max is {high}: the first must be below the "
            "second on every axis."
        )
    if not any(config["platform.camera.axis"]):
        raise ConfigError("platform.camera.axis is zero: give a direction.")
    start_s, end_s = config["reference.chirp_window"]
    if end_s - start_s < 4:
        raise ConfigError(f"reference.chirp_window is {[start_s, end_s]}: span at least 4 s.")
    names = [rotor.name for rotor in config.platform.rotors]
    if not len(set(config.motor_numbers)) == len(config.motor_numbers) == len(names):
        raise ConfigError(
            f"px4.motor_numbers is {list(config.motor_numbers)}: give {len(names)} different "
            "numbers."
        )
    signals = list(config["px4.throttle_signals"] or ())
    speeds = list(config["px4.throttle_speeds"] or ())
    rises = all(a < b for values in (signals, speeds) for a, b in pairwise(values))
    if len(signals) != len(speeds) or len(signals) == 1 or not rises:
        raise ConfigError(
            f"px4.throttle_signals is {signals} and px4.throttle_speeds is {speeds}: "
            "give two or more rising values in each, and as many in both."
        )
    if max(config["simulator.swapped_leads"] or [0]) > len(names):
        raise ConfigError(
            f"simulator.swapped_leads is {list(config['simulator.swapped_leads'])}: "
            f"count from 1 to {len(names)}."
        )
    for key in (f"simulator.{kind}_rotors" for kind in ("stopped", "damaged", "esc.scaled")):
        for name in config[key] or ():
            if name not in names:
                raise ConfigError(f"{key} has '{name}': choose from {names}.")
