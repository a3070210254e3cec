"""In a flight's table, a column for each rotor: its speed, its command or its throttle."""

import re
from collections.abc import Collection

from mrav_nmpc_ros.files.columns import Column
from mrav_nmpc_ros.files.table import Table
from mrav_nmpc_ros.identification.measurements.speed_columns import COMMANDED, speed_candidates
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.parameters.sections.platform import MIN_ROTORS

_NUMBERED = r"(w|rotor|motor|mot|m)\d+"
_NUMBERED_COMMAND = r"(w|rotor|motor|mot|m)?(cmd|command)\d+|(w|rotor|motor|mot|m)\d+(cmd|command)"
_THROTTLE = r".*(motor|pwm|throttle|esc)[a-z]*\d+.*|u\d+"
_NOT_A_NAME = "speed|rotor|motor|omega|e?rpm|commanded|command|cmd|setpoint|desired|target"


def measured_columns(
    table: Table, config: Config | None, taken: Collection[Column] = ()
) -> list[Column]:
    columns = [column for column in speed_candidates(table) if not COMMANDED.search(column.key)]
    columns += [c for c in table.matching(_NUMBERED) if c not in columns and not c.unit]
    return _for_each_rotor([column for column in columns if column not in taken], config)


def commanded_columns(table: Table, config: Config) -> list[Column]:
    """Of commanded speeds."""
    columns = [column for column in speed_candidates(table) if COMMANDED.search(column.key)]
    columns += [c for c in table.matching(_NUMBERED_COMMAND) if c not in columns and not c.unit]
    return _for_each_rotor(columns, config)


def throttle_candidates(table: Table) -> list[Column]:
    return table.matching(_THROTTLE)


def throttle_columns(table: Table) -> list[Column]:
    """For a table that is said to hold throttles. The plainest name for them wins."""
    speeds = speed_candidates(table)
    for pattern in (r".*(pwm|throttle|dshot|duty).*|u\d+", _NUMBERED_COMMAND, _THROTTLE, _NUMBERED):
        found = [
            c for c in table.matching(pattern) if c not in speeds and c.unit in ("", "us", "%")
        ]
        if columns := _by_number(found):
            return columns
    return []


def _for_each_rotor(columns: list[Column], config: Config | None) -> list[Column]:
    return (config and _by_name(columns, config)) or _by_number(columns)


def _by_name(columns: list[Column], config: Config) -> list[Column]:
    """Those that are named after the rotors, if each rotor has one."""
    named = {re.sub(_NOT_A_NAME, "", column.key): column for column in columns}
    names = [re.sub(r"[\W_]", "", rotor.name.lower()) for rotor in config.platform.rotors]
    if any(map(str.isdigit, names)) or not set(names) <= named.keys():
        return []
    return [named[name] for name in names]


def _by_number(columns: list[Column]) -> list[Column]:
    """Those whose names differ only in a number, in its order."""
    families: dict[tuple[str, str], list[tuple[int, Column]]] = {}
    for column in columns:
        if digits := re.search(r"\d+", column.key):
            family = re.sub(r"\d+", "", column.key), column.unit
            families.setdefault(family, []).append((int(digits[0]), column))

    def preference(family: tuple[str, str]) -> tuple[bool, bool]:
        """One with a unit is surer, and mechanical speeds need no pole pairs."""
        stem, unit = family
        return bool(unit) or "rpm" in stem, unit != "erpm"

    complete = [family for family, members in families.items() if len(members) >= MIN_ROTORS]
    if not complete:
        return []
    members = families[max(complete, key=preference)]
    return [column for _, column in sorted(members, key=lambda member: member[0])]
