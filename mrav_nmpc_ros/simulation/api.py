"""Whole flights from Python. MuJoCo and the log's libraries load only when they are needed."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from mrav_nmpc_ros.analysis.columns import Flight, flight_of
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.files.text import as_path
from mrav_nmpc_ros.parameters.config import Config, load_config


def simulate(
    scenario: str | Path | Config,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    *,
    terms: Sequence[Any] = (),
    controller: Any = None,
    on_step: Callable[[Any], object] | None = None,
) -> Flight:
    """Fly a scenario in simulation. A crash or a refused take-off is an outcome, not an error.

    Args:
        scenario: A shipped one's name, or a file. A `Config` takes off and flies its `reference.*`.
        overrides: Parameters, by dotted key.
        seed: Of the noise, in place of the scenario's.
        terms: Costs and limits, as for `Autopilot`.
        controller: Your own, in place of ours: an object whose `step(now)` gives rotor speeds, or a
            class that makes one from the `Config`. See docs/python.md.
        on_step: Is given a `Step` after each cycle, from the start of the reference on.
    """
    from mrav_nmpc_ros.simulation.runner import attempt_scenario
    from mrav_nmpc_ros.simulation.scenario import Scenario, load_scenario

    if not isinstance(overrides, Mapping | None):
        raise InputError("overrides must be a dict, such as {'controller.rate': 200}.")
    changes = dict(overrides or {}) | ({} if seed is None else {"simulator.seed": seed})
    if isinstance(scenario, Config):
        loaded = Scenario(scenario.platform.name, scenario.with_overrides(changes))
    else:
        loaded = load_scenario(scenario, changes)
    options = {"terms": terms, "controller": controller, "is_detailed": True}
    return flight_of(attempt_scenario(loaded, on_step, **options).record)


def read_log(path: str | Path, config: str | Path | Config | None = None) -> Flight:
    """A flight log, or a bag. `config` is the vehicle, for a bag that has none inside."""
    from mrav_nmpc_ros.analysis import log_file
    from mrav_nmpc_ros.analysis.log_record import RECORD_ROLES, record_of

    path = as_path(path)
    vehicle = config if config is None or isinstance(config, Config) else load_config(config)
    return flight_of(record_of(log_file.read_log(path, RECORD_ROLES), path, vehicle))
