"""Reads PX4 parameters from a QGroundControl export or an airframe script. Nothing is executed."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.files.text import read_text

_MAX_BYTES = 4 * 2**20
_MAX_INCLUDES = 16
_NAME = r"(?P<name>[A-Za-z][A-Za-z0-9_]*)"
_SCRIPT_LINE = re.compile(rf"param\s+(?P<verb>set|set-default)\s+{_NAME}\s+(?P<value>[^\s;]+)")
_INCLUDE = re.compile(r"(?:^|[;&|]|\b(?:then|else)\s)\s*(?:\.|source)\s+([^\s;]+)")
# Vehicle, component, name, value and type; or a name and a value alone.
_EXPORT_LINE = re.compile(
    rf"(?:(?P<vehicle>\d+)[\s,;]+\d+[\s,;]+)?{_NAME}\s*(?P<separator>[\s,;])\s*(?P<rest>.*)"
)
_OPENS_CONDITION = re.compile(r"\b(if|case)\b")
_CLOSES_CONDITION = re.compile(r"\b(fi|esac)\b")
_INLINE_CONDITION = re.compile(r"&&|\|\|")
_WANTED = re.compile(r"CA_|THR_MDL_FAC$|DSHOT_MIN$")


@dataclass
class Parameters:
    values: dict[str, float] = field(default_factory=dict)
    #: Files that a script includes, and that were not beside it.
    missing_includes: list[str] = field(default_factory=list)
    #: Those given by `param set`, which outranks any later default.
    fixed: set[str] = field(default_factory=set)
    includes_read: int = 0


def read_parameters(path: Path) -> Parameters:
    """Those that describe the airframe."""
    parameters = Parameters()
    _read(path, parameters)
    return parameters


def _read(path: Path, into: Parameters, is_conditional: bool = False) -> None:
    lines = _statements(read_text(path, _MAX_BYTES))
    if any(_SCRIPT_LINE.search(line) or _INCLUDE.search(line) for line in lines):
        _read_script(path, lines, into, is_conditional)
    else:
        _read_export(path, lines, into)


def _statements(text: str) -> list[str]:
    """The lines, without quotes and comments. A continued one stands where it ends."""
    statements = []
    parts = []
    for line in f"{text}\n".replace('"', "").replace("'", "").split("\n"):
        parts.append(line.removesuffix("\\"))
        if line.endswith("\\"):
            statements.append("")
        else:
            statements.append(" ".join(parts).partition("#")[0].strip())
            parts.clear()
    return statements


def _read_export(path: Path, lines: list[str], into: Parameters) -> None:
    vehicles = set()
    for number, line in enumerate(lines, 1):
        if row := _EXPORT_LINE.match(line):
            # Where commas do not separate the columns, they are decimal.
            cells = re.split(r"[\s,;]+" if row["separator"] == "," else r"[\s;]+", row["rest"])
            _store(into, row["name"].upper(), cells[0].replace(",", "."), f"{path}, line {number}")
            vehicles.add(row["vehicle"])
    if len(vehicles - {None}) > 1:
        raise InputError(f"{path} has the parameters of several vehicles. Keep one's.")


def _read_script(path: Path, lines: list[str], into: Parameters, is_conditional: bool) -> None:
    depth = 0  # of conditions
    for number, line in enumerate(lines, 1):
        where = f"{path}, line {number}"
        if not line.startswith("echo"):
            depth += len(_OPENS_CONDITION.findall(line))
        may_be_skipped = is_conditional or depth > 0 or bool(_INLINE_CONDITION.search(line))
        for match in _SCRIPT_LINE.finditer(line):
            name = match["name"].upper()
            if _WANTED.match(name) and may_be_skipped:
                raise InputError(
                    f"{where}: {name} depends on a condition. Export the vehicle's "
                    "parameters from QGroundControl instead."
                )
            if match["verb"] == "set":
                _store(into, name, match["value"], where)
                into.fixed.add(name)
            elif name not in into.fixed:
                _store(into, name, match["value"], where)
        for included in _INCLUDE.findall(line):
            _include(path, Path(included).name, into, may_be_skipped)
        depth = max(depth - len(_CLOSES_CONDITION.findall(line)), 0)


def _include(script: Path, name: str, into: Parameters, is_conditional: bool) -> None:
    into.includes_read += 1
    if into.includes_read > _MAX_INCLUDES:
        raise InputError(f"{script} includes more than {_MAX_INCLUDES} files, or includes itself.")
    if name and (script.parent / name).is_file():
        _read(script.parent / name, into, is_conditional)
    elif not name.startswith("rc."):  # PX4's own defaults hold no geometry
        into.missing_includes.append(name)


def _store(into: Parameters, name: str, text: str, where: str) -> None:
    if not _WANTED.match(name):
        return
    try:
        value = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{where}: {name} is '{text[:40]}'. Give a number.")
    into.values[name] = value
