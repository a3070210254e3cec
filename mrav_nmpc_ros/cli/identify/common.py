"""What the kinds of identification share: their options, and the files that they write."""

import argparse
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from mrav_nmpc_ros.cli.common import Outcome, add_shared, aligned, output_path, overrides_of
from mrav_nmpc_ros.errors import ConfigError, InputError
from mrav_nmpc_ros.identification.measurements.speed_columns import SpeedOptions
from mrav_nmpc_ros.identification.updates import actuator_changes, overriding_rotors
from mrav_nmpc_ros.parameters.config import Config, load_config


@dataclass(frozen=True)
class Finding:
    data: dict[str, Any]
    #: Blocks of text, for a reader.
    text: list[str]
    notes: list[str]
    figure: Figure
    #: The configuration, and the changes to make to it.
    config: Config
    changes: dict[str, Any]


def add_shared_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", help="the vehicle, as a preset or a file; the results go into a copy of it"
    )
    add_speed_options(parser)
    add_shared(parser, "--set", "--out")


def add_speed_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--speed-unit",
        choices=("rpm", "hz", "rad_s", "erpm"),
        default="",
        help="the unit of a speed column whose name has none",
    )
    parser.add_argument(
        "--pole-pairs",
        type=int,
        default=0,
        metavar="N",
        help="half the motor's magnets, to convert electrical rpm",
    )


def add_throttle_range(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--throttle-range",
        type=float,
        nargs=2,
        metavar=("MIN", "MAX"),
        help="a table's commands are throttles, such as PWM, and these are their ends",
    )


def throttle_range(arguments: argparse.Namespace) -> tuple[float, float] | None:
    ends = arguments.throttle_range
    if ends and not 0 < ends[1] - ends[0] < math.inf:
        raise InputError(f"--throttle-range is {ends[0]:g} to {ends[1]:g}: give the lowest first.")
    return (ends[0], ends[1]) if ends else None


def add_rotor_options(parser: argparse.ArgumentParser) -> None:
    """For the kinds that measure one rotor."""
    parser.add_argument(
        "--speed-column",
        default="",
        metavar="NAME",
        help="the column of measured speed (found by its name)",
    )
    parser.add_argument(
        "--only", default="", metavar="ROTOR", help="write the result for this rotor, not for all"
    )


def given_config(arguments: argparse.Namespace) -> Config | None:
    if arguments.config is None and arguments.set:
        raise InputError("--set changes the configuration that --config names. Give that too.")
    return load_config(arguments.config, overrides_of(arguments)) if arguments.config else None


def speed_options(arguments: argparse.Namespace) -> SpeedOptions:
    column = getattr(arguments, "speed_column", "")
    return SpeedOptions(column, arguments.speed_unit.replace("_", "/"), arguments.pole_pairs)


def rotor_index(config: Config, name: str) -> int:
    names = [rotor.name for rotor in config.platform.rotors]
    if name not in names:
        raise InputError(
            f"'{name}' is not a rotor of this vehicle. Choose from {', '.join(names)}."
        )
    return names.index(name)


def changes_for(
    arguments: argparse.Namespace, config: Config, values_si: Mapping[str, Any], notes: list[str]
) -> dict[str, Any]:
    """The changes for --only, or for all rotors. Rotors that these miss are added to `notes`."""
    if arguments.only:
        rotor_index(config, arguments.only)  # refuses an unknown name
    elif own := overriding_rotors(config, values_si):
        notes.append(f"These rotors keep values of their own: {', '.join(own)}. See --only.")
    return actuator_changes(config, values_si, arguments.only)


def deliver(
    arguments: argparse.Namespace, source: Path, finding: Finding, simulated: bool = False
) -> Outcome:
    """Write the plot and the configuration. One that would not load is not written."""
    plot = output_path(arguments.out / f"{arguments.kind}.png", source, arguments.config)
    path = output_path(arguments.out / f"{arguments.kind}.yaml", source, arguments.config)
    finding.figure.savefig(plot, dpi=110)
    data = {**finding.data, "notes": finding.notes, "plot": plot}
    files: list[Sequence[str]] = [("Plot", str(plot))]
    failure = ""
    try:
        config = finding.config.with_overrides(finding.changes)
    except ConfigError as error:
        failure = f"No configuration is written, since with these values it would not load. {error}"
    else:
        heading = _heading(arguments.kind, finding.changes, simulated)
        path.write_text(heading + config.to_yaml(), encoding="utf-8")
        data["config"] = path
        files.append(("Configuration", str(path)))
    blocks = [*finding.text, "\n".join(finding.notes), aligned(files)]
    return Outcome(data, "\n\n".join(filter(None, blocks)), failure)


def _heading(kind: str, changes: Mapping[str, Any], simulated: bool) -> str:
    measured = [key for key, value in changes.items() if value is not None]
    listed = "".join(f"#   {key}\n" for key in measured or ["nothing"])
    origin = "SIMULATED, and not for a real vehicle," if simulated else "Measured"
    return f"# {origin} by `mrav-nmpc identify {kind}`:\n{listed}"
