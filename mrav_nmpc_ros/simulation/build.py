"""The vehicle as it was really built, where that differs from its configuration."""

from dataclasses import replace

import numpy as np

from mrav_nmpc_ros.model.platform import Platform
from mrav_nmpc_ros.parameters.config import Config


def as_built(config: Config) -> Platform:
    platform, rotors = config.platform, []
    offset_m = platform.radius_m * np.array(config["simulator.center_of_mass"])
    for number, rotor in enumerate(platform.rotors, 1):
        is_reversed = number in (config["simulator.reversed_rotors"] or ())
        pushes_down = number in (config["simulator.wrong_propellers"] or ())
        rotors.append(
            replace(
                rotor,
                position_body_m=rotor.position_body_m - offset_m,
                axis_body=-rotor.axis_body if pushes_down else rotor.axis_body,
                clockwise=rotor.clockwise ^ is_reversed ^ pushes_down,
            )
        )
    return replace(platform, rotors=tuple(rotors))


def from_center_m(config: Config, key: str) -> np.ndarray:
    """The point that this parameter gives in the body frame, from the true centre of mass."""
    offset_m = config.platform.radius_m * np.array(config["simulator.center_of_mass"])
    return np.array(config[key]) - config.platform.center_of_mass_m - offset_m


def first_given(config: Config, *keys: str) -> str:
    return next((key for key in keys if config[key]), "")


def tool_key(config: Config) -> str:
    """The parameter that says where the tool really is; or nothing, if there is none."""
    return first_given(config, "simulator.tool.position", "platform.tool.position")


def propellers_left(config: Config) -> np.ndarray:
    """For each rotor, the share of its propeller that is still there."""
    damaged = config["simulator.damaged_rotors"] or ()
    return 1 - config["simulator.damage"] * np.array(
        [r.name in damaged for r in config.platform.rotors]
    )


def wiring(config: Config) -> np.ndarray:
    """For each rotor, the command that it gets."""
    commands = np.roll(np.arange(len(config.platform.rotors)), config["simulator.leads_moved_by"])
    if swapped := config["simulator.swapped_leads"]:
        pair = np.subtract(swapped, 1)
        commands[pair] = commands[pair[::-1]]
    return commands
