"""Every parameter of every node, by its dotted key."""

import difflib
import re
from dataclasses import replace

from mrav_nmpc_ros.errors import ConfigError
from mrav_nmpc_ros.parameters.parameter import Parameter, integer
from mrav_nmpc_ros.parameters.sections import (
    compliance,
    controller,
    estimator,
    flight,
    limits,
    mocap,
    monitor,
    platform,
    px4,
    reference,
    simulator,
)

FORMAT_VERSION = 1

SECTIONS = {
    "platform": platform,
    "controller": controller,
    "estimator": estimator,
    "flight": flight,
    "limits": limits,
    "compliance": compliance,
    "mocap": mocap,
    "reference": reference,
    "px4": px4,
    "monitor": monitor,
    "simulator": simulator,
}

SCHEMA: dict[str, Parameter] = {
    "format_version": integer("format_version", FORMAT_VERSION, "Of this file.", minimum=1),
    **{
        f"{name}.{parameter.key}": replace(parameter, key=f"{name}.{parameter.key}")
        for name, section in SECTIONS.items()
        for parameter in section.PARAMETERS
    },
}

_NAMED = re.compile(r"(platform\.(?:rotors|servos))\.([^.]+)\.(.+)")


def find_parameter(key: str, value: object) -> Parameter:
    """The parameter with this key. An unknown key raises, and the nearest is suggested."""
    named = _NAMED.fullmatch(key)
    pattern = f"{named[1]}.*.{named[3]}" if named else key
    if pattern in SCHEMA:
        return SCHEMA[pattern]
    known = [name.replace("*", named[2] if named else "NAME") for name in SCHEMA]
    children = [name for name in known if name.startswith(f"{key}.")]
    if children:
        hint = f"It is a group: give its keys, such as {children[0]}."
    else:
        # A key at the wrong depth is as common as a misspelt one.
        misplaced = [name for name in known if name.endswith("." + key.rpartition(".")[2])]
        nearest = difflib.get_close_matches(key[:200], misplaced or known, n=1, cutoff=0)
        hint = f"Did you mean {nearest[0]}?"
    raise ConfigError(f"{key[:200]} (set to {repr(value)[:60]}) is not a parameter. {hint}")
