"""A column's name, split into what it holds and its unit."""

import re
from dataclasses import dataclass

from mrav_nmpc_ros.files.units import KNOWN, folded, spelling

_LONGEST_NAME = 200
_WORD_IN_CAMEL_CASE = re.compile("(?<=[a-z])(?=[A-Z])")
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_SUFFIX = re.compile(r"(?:^|[\s_/,.:-])(?=\S)")
# At the end of a name, these are more often an axis or a statistic than a unit.
_NOT_SUFFIXES = {"w", "v", "a", "in", "min"}


@dataclass(frozen=True)
class Column:
    index: int
    #: As it stands in the file.
    name: str
    #: Lower-case letters and digits, without the unit: `Pos X (mm)` and `pos_x_mm` give `posx`.
    key: str
    #: In the spelling of `units.FACTORS`, or empty.
    unit: str

    def __str__(self) -> str:
        return shown(self.name)


def shown(text: str) -> str:
    """A user's text, short and without control characters, to quote in a message."""
    return repr(text if len(text) <= 60 else f"{text[:60]}…")


def parse_column(index: int, name: str, unit_cell: str = "") -> Column:
    """`unit_cell` is what a row of units holds below the name."""
    name = name.strip()[:_LONGEST_NAME]
    text, unit = _split_unit(folded(_WORD_IN_CAMEL_CASE.sub("_", name)))
    unit = unit or spelling(unit_cell[:_LONGEST_NAME])
    return Column(index, name, re.sub(r"[\W_]", "", text), "" if unit == "-" else unit)


def _split_unit(text: str) -> tuple[str, str]:
    """The rest of a name, and its unit: from brackets that are no index, or from a suffix."""
    brackets = [found for found in _BRACKETED.finditer(text) if not found[1].strip().isdigit()]
    if brackets:
        found = next((b for b in brackets if spelling(b[1]) in KNOWN), brackets[-1])
        return text[: found.start()] + text[found.end() :], spelling(found[1])
    for start in _SUFFIX.finditer(text):
        suffix = spelling(text[start.end() :])
        is_lone_letter = start.start() == 0 and len(suffix) == 1
        if suffix in KNOWN - _NOT_SUFFIXES and not is_lone_letter:
            return text[: start.start()].removesuffix(" in"), suffix
    return text, ""
