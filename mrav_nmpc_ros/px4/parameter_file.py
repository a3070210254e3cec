"""Reads PX4 parameters from a QGroundControl export or an airframe script. Nothing is executed."""

import csv
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.files.layout import BLANKS, split
from mrav_nmpc_ros.files.text import read_text

_MAX_BYTES = 4 * 2**20
_MAX_INCLUDES = 16
_NAME = r"(?P<name>[A-Za-z][A-Za-z0-9_]*)"
_SCRIPT_LINE = re.compile(rf"param\s+(?P<verb>set|set-default)\s+{_NAME}\s+(?P<value>[^\s;]+)")
_INCLUDE = re.compile(r"(?:^|[;&|]|\b(?:then|else)\s)\s*(?:\.|source)\s+([^\s;]+)")
_EXPORT_HEADS = ("vehicle-id", "component-id", "name", "value")
_ID = re.compile(r"(\d+)([.,]0*)?")  # a spreadsheet may have made `1.0` of it
_AUTOPILOT_ID = re.compile(r"1([.,]0*)?")  # other components name their parameters more freely
_WORD = re.compile(r"\w+", re.ASCII)
_OPENS_CONDITION = re.compile(r"\b(if|case)\b")
_CLOSES_CONDITION = re.compile(r"\b(fi|esac)\b")
_INLINE_CONDITION = re.compile(r"&&|\|\|")
_AIRFRAME = ("CA_", "THR_MDL_FAC$", "DSHOT_MIN$")


@dataclass
class Parameters:
    wanted: re.Pattern[str]
    values: dict[str, float] = field(default_factory=dict)
    #: Files that a script includes, and that were not beside it.
    missing_includes: list[str] = field(default_factory=list)
    #: Those given by `param set`, which outranks any later default.
    fixed: set[str] = field(default_factory=set)
    includes_read: int = 0


def read_parameters(path: Path, also: Iterable[str] = ()) -> Parameters:
    """Those that describe the airframe, and those whose names match a pattern in `also`."""
    parameters = Parameters(re.compile("|".join([*_AIRFRAME, *also])))
    _read(path, parameters)
    return parameters


def _read(path: Path, into: Parameters, is_conditional: bool = False) -> None:
    text = read_text(path, _MAX_BYTES)
    lines = _statements(text)
    if any(_SCRIPT_LINE.search(line) or _INCLUDE.search(line) for line in lines):
        _read_script(path, lines, into, is_conditional)
    else:
        _read_export(path, text.split("\n"), into)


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
    """Rows of vehicle, component, name, value and type; or of a name and a value alone."""
    vehicles = set()
    heads: list[str] = []
    for number, line in enumerate(lines, 1):
        where = f"{path}, line {number}"
        try:
            cells = _cells(line)
        except csv.Error as error:
            raise InputError(f"{where}: {error}.") from None
        if not cells or cells[0].startswith("#"):
            continue
        if {"name", "value"} <= {cell.lower() for cell in cells}:
            heads = [cell.lower() for cell in cells]
        if heads or all(map(_ID.fullmatch, cells[:2])):
            row = dict(zip(heads or _EXPORT_HEADS, cells, strict=False))
        else:
            row = dict(zip(("name", "value"), filter(None, cells), strict=False))
        name, value = row.get("name", ""), row.get("value", "").replace(",", ".")
        is_autopilots = _AUTOPILOT_ID.fullmatch(row.get("component-id", ""))
        # Passed over, a spoilt name would leave its parameter at PX4's default without a word.
        if is_autopilots and value and not _WORD.fullmatch(name):
            raise InputError(f"{where}: {name[:40]!r} is not a parameter's name.")
        _store(into, name.upper(), value, where)
        if vehicle := _ID.fullmatch(row.get("vehicle-id", "")):
            vehicles.add(vehicle[1])
    if len(vehicles) > 1:
        raise InputError(f"{path} has the parameters of several vehicles. Keep one's.")


def _cells(line: str) -> list[str]:
    """What follows the name separates the cells. Any other comma is a decimal mark."""
    line = re.sub(r"(?<=\s)#\s.*", "", line.strip(" ").replace("'", ""))
    after_name = re.search(r'(?<!\w)[A-Za-z]\w*"? *[\t,;|]', line)
    separator = after_name[0][-1] if after_name else BLANKS
    cells = [cell.strip() for cell in split(line.lstrip(), separator)]
    if re.fullmatch(r"[\d.]+ +[\d.]+( +\w+)?", cells[0] if cells else ""):
        return cells[0].split() + cells[1:]  # typed by hand, with blanks here and tabs there
    return cells


def _read_script(path: Path, lines: list[str], into: Parameters, is_conditional: bool) -> None:
    depth = 0  # of conditions
    for number, line in enumerate(lines, 1):
        where = f"{path}, line {number}"
        if not line.startswith("echo"):
            depth += len(_OPENS_CONDITION.findall(line))
        may_be_skipped = is_conditional or depth > 0 or bool(_INLINE_CONDITION.search(line))
        for match in _SCRIPT_LINE.finditer(line):
            name = match["name"].upper()
            if into.wanted.match(name) and may_be_skipped:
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
    if not into.wanted.match(name):
        return
    try:
        value = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{where}: {name} is '{text[:40]}'. Give a number.")
    into.values[name] = value
