"""`mrav-nmpc import-px4 FILE --like PRESET --out FILE`."""

import argparse
from pathlib import Path
from typing import Any

from mrav_nmpc_ros.cli.common import Outcome, add_shared, output_path, overrides_of
from mrav_nmpc_ros.errors import ConfigError, InputError
from mrav_nmpc_ros.model.platform import Rotor
from mrav_nmpc_ros.parameters.config import load_config
from mrav_nmpc_ros.px4.airframe import annotated_yaml, import_airframe
from mrav_nmpc_ros.px4.parameter_file import read_parameters


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a QGroundControl export, or an airframe script")
    parser.add_argument(
        "--like", metavar="PRESET", help="a preset or file to take mass, inertia and actuator from"
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help="the configuration to write"
    )
    parser.add_argument("--mass", type=float, metavar="KG", help="the mass, in place of --like's")
    parser.add_argument(
        "--inertia",
        type=float,
        nargs=3,
        metavar=("XX", "YY", "ZZ"),
        help="the moments of inertia in kg·m², in place of --like's",
    )
    parser.add_argument(
        "--arm",
        type=float,
        metavar="M",
        help="scale the positions so that the longest arm has this length, in m",
    )
    parser.add_argument(
        "--force", action="store_true", help="replace --out if it exists and differs"
    )
    add_shared(parser, "--set")


def run(arguments: argparse.Namespace) -> Outcome:
    if arguments.arm is not None and not 0 < arguments.arm < 100:
        raise InputError(f"--arm is {arguments.arm}. Give a length in metres.")
    flags = {
        "platform.name": arguments.out.stem,
        "platform.mass": arguments.mass,
        "platform.inertia": arguments.inertia,
    }
    overrides = {key: value for key, value in flags.items() if value is not None}
    overrides |= overrides_of(arguments)
    like = load_config(arguments.like) if arguments.like else None
    parameters = read_parameters(arguments.file)
    try:
        config, checks = import_airframe(parameters, like, overrides, arguments.arm)
    except ConfigError as error:
        raise ConfigError(
            f"{error} What PX4 does not know comes from --like, --mass, --inertia and --set."
        ) from None
    path = output_path(arguments.out, arguments.file, arguments.like)
    text = annotated_yaml(config, checks)
    # By now it may hold the user's own measurements.
    if path.exists() and not arguments.force and path.read_bytes() not in (b"", text.encode()):
        raise InputError(f"{path} exists already. Choose another --out, or pass --force.")
    path.write_text(text, encoding="utf-8")
    rotors = [_rotor_data(rotor) for rotor in config.platform.rotors]
    lines = [
        f"Wrote {path}, with {len(rotors)} rotors in motor order. Before flight:",
        *(f"- {check}" for check in checks),
    ]
    return Outcome({"config": path, "rotors": rotors, "to_check": checks}, "\n".join(lines))


def _rotor_data(rotor: Rotor) -> dict[str, Any]:
    return {
        "name": rotor.name,
        "position": rotor.position_body_m,
        "axis": rotor.axis_body,
        "spin": "cw" if rotor.clockwise else "ccw",
    }
