"""One cell of a table: whether it is a number, and which."""

import math
import re
from collections.abc import Iterable

from mrav_nmpc_ros.files.units import folded

SPREADSHEET_ERROR = re.compile(r"#(n/a|[a-z/0]+[!?])", re.IGNORECASE)
_LONGEST_NUMBER = 400  # characters; the largest double has 309 digits
_MISSING = {"", "-", "--", "---", "na", "n/a", "null", "none"}
_STARTS_AS_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d")
_NUMBER = re.compile(r"\s*[-+−]?(\d[\d.,'\xa0\u202f]*)?\d\.?([eE][-+]?\d+)?\s*$")
# With a leading digit and three after the mark, the mark may as well group thousands.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# Numbers with their thousands grouped, by the decimal mark.
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{group} ']\d{{3}})+([{mark}]\d*)?")
    for mark, group in ((".", ","), (",", "."))
}


def starts_as_number(cell: str) -> bool:
    return bool(_STARTS_AS_NUMBER.match(cell))


def is_number(cell: str) -> bool:
    return len(cell) < _LONGEST_NUMBER and bool(_NUMBER.match(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """A point or a comma, or None if every comma could also be one that groups thousands."""
    votes = {".": 0, ",": 0}
    has_comma = False
    for cell in map(str.strip, filter(is_number, cells)):
        marks = re.findall(r"[.,]", cell)
        has_comma |= "," in marks
        if marks and marks.count(marks[-1]) == 1 and not _EITHER.fullmatch(cell):
            votes[marks[-1]] += 1
    if votes[","] > votes["."]:
        return ","
    return None if has_comma and not votes["."] else "."


def number(cell: str, mark: str) -> float:
    """NaN for a cell that says that it has no value. Raises ValueError for any other text."""
    text = folded(cell).replace("−", "-")
    if text in _MISSING or SPREADSHEET_ERROR.fullmatch(text):
        return math.nan
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^-+\d{mark}]", "", text)
    if "_" in text or (mark == "," and "." in text and "e" not in text):
        raise ValueError(cell)
    return float(text.replace(mark, "."))
