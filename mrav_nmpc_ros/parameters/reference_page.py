"""Writes docs/parameters.md from the schema."""

import json

from mrav_nmpc_ros.parameters.parameter import Parameter
from mrav_nmpc_ros.parameters.schema import FORMAT_VERSION, SECTIONS

_INTRODUCTION = f"""# Parameters

Generated from the schema by `make docs`. A configuration is a ROS 2 parameter file, with these
sections and `format_version: {FORMAT_VERSION}` under `/**:` and `ros__parameters:`. Every node
reads the same file. Only `platform` is required. A **live** parameter can change while its node
runs, with `ros2 param set`. A `*` stands for a name of your choice.
"""
_HEADER = "| Key | Type | Default | Unit | Meaning |\n|---|---|---|---|---|\n"


def page() -> str:
    parts = [_INTRODUCTION]
    for name, section in SECTIONS.items():
        rows = "".join(map(_row, section.PARAMETERS))
        parts.append(f"## {name}\n\n{section.__doc__}\n\n{_HEADER}{rows}")
    return "\n".join(parts)


def _row(parameter: Parameter) -> str:
    default = "" if parameter.default is None else f"`{json.dumps(parameter.default)}`"
    kind = "; ".join(filter(None, (parameter.type_text, parameter.range_text)))
    meaning = parameter.description + (" **Live.**" if parameter.live else "")
    return f"| `{parameter.key}` | {kind} | {default} | {parameter.unit} | {meaning} |\n"


if __name__ == "__main__":
    print(page(), end="")
