"""The one way in for tables: CSV and its kin, as people and spreadsheets save them."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.files import cells
from mrav_nmpc_ros.files.columns import Column, shown
from mrav_nmpc_ros.files.layout import BLANKS, Layout, filled, find_layout, is_comment, split
from mrav_nmpc_ros.files.mocap_export import find_export
from mrav_nmpc_ros.files.mocap_poses import add_poses
from mrav_nmpc_ros.files.text import as_path, read_lines
from mrav_nmpc_ros.files.units import FACTORS, spelling, usual_units

# Within these, a table is read and used in 2 GB of memory.
MAX_BYTES = 2**28
MAX_ROWS = 500_000
#: Identification keeps far less for each row than a trajectory does.
MAX_MEASURED_ROWS = 2_000_000
MAX_COLUMNS = 2000
MAX_LINE = 100_000

_HEAD_LINES = 300
_CHUNK_CHARACTERS = 2**21
_MOST_KEPT_CELLS = 25_000_000
_DIGITS = frozenset("0123456789")
_HAS_CONTENT = re.compile(r'[^\s,;|"]')
_TIME_KEYS = (
    "t|time|times|zeit",
    "(time)?stamps?|ts",
    "(elapsed|rel|relative|ros|unix|sim|log)time(stamp)?|time(elapsed|fromstart)|elapsed",
)
# Unix time, from 2001 to 2096, shows its own unit.
_UNIX_S = (1e9, 4e9)


class Table:
    """A cell is refused only when asked for: text in a column that nobody needs does no harm."""

    def __init__(self, path: Path, lines: list[str], layout: Layout) -> None:
        self.path = path
        self.columns = layout.columns
        self._width = len(layout.columns)
        self._added: dict[Column, Array] = {}
        self.has_header = layout.header is not None
        #: What was assumed or left out, for the user to see.
        self.notes: list[str] = []
        self._assumed: dict[str, None] = {}
        self._separator = layout.separator
        kept = self._data_lines(lines, layout)
        #: The line of the file that each row stands on.
        self.line_numbers = np.array(kept) + 1
        self._lines = [lines[index] for index in kept]
        sample = [self._split(line) for line in self._lines[:: max(1, len(kept) // _HEAD_LINES)]]
        self._mark = cells.decimal_mark(cell for row in sample for cell in row)
        numeric = {i for row in sample for i, cell in enumerate(row) if cells.is_number(cell)}
        #: These are parsed together, once, in chunks that are kept by their first row.
        self._plain_columns = [column for column in self.columns if column.index in numeric]
        if len(kept) * len(self._plain_columns) > _MOST_KEPT_CELLS:
            self._plain_columns = []
        self._chunk_rows = max(1, _CHUNK_CHARACTERS // max(map(len, self._lines)))
        self._chunks: dict[int, Array | None] = {}

    def _data_lines(self, lines: list[str], layout: Layout) -> list[int]:
        """Their indices: without comments, empty rows, repeated headers and a ragged end."""
        kept = [
            index
            for index in range(layout.start, layout.end or len(lines))
            if (line := lines[index])[:1] in _DIGITS  # the quick test, for long files
            or (_HAS_CONTENT.search(line) and line != layout.header and not is_comment(line))
        ]
        while not any(map(cells.starts_as_number, self._split(lines[kept[-1]]))):
            kept.pop()  # a footer
        lacks_line_end = kept[-1] == len(lines) - 1
        if len(kept) > 2 and lacks_line_end:
            before, last = self._split(lines[kept[-2]]), self._split(lines[kept[-1]])
            if len(last) < filled(before):
                kept.pop()
                self.notes.append(f"The last line, {len(lines)}, is cut short and left out.")
        return kept

    def __len__(self) -> int:
        return len(self._lines)

    def add(self, column: Column, values: Array) -> None:
        """A column that is worked out from those of the file."""
        self.columns = [*self.columns, column]
        self._added[column] = values

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}")

    def first_line(self, rows: ArrayLike) -> int:
        """The line of the file of the first row that this mask selects."""
        return int(self.line_numbers[np.argmax(rows)])

    def lacks(self, what: str) -> InputError:
        names = ", ".join(map(str, [column for column in self.columns if column.name][:60]))
        found = f"Its columns are {names}." if self.has_header else "Add a row of column names."
        return InputError(f"{self.path} has no {what}. {found}")

    def matching(self, pattern: str) -> list[Column]:
        """The columns whose key is, as a whole, this regular expression."""
        named = [column for column in self.columns if column.name] if self.has_header else []
        return [column for column in named if re.fullmatch(pattern, column.key)]

    def named(self, name: str) -> Column:
        """The column that a user has asked for."""
        for column in self.columns:
            if name.strip().casefold() in (column.name.casefold(), column.key):
                return column
        raise self.lacks(f"column {shown(name)}")

    def find(self, *patterns: str) -> Column | None:
        """The column for the first pattern that has one. Two for one pattern are refused."""
        for pattern in patterns:
            found = self.matching(pattern)
            if len(found) > 1:
                raise self.error(f"{found[0]} and {found[1]} say the same thing. Remove one.")
            if found:
                return found[0]
        return None

    def find_axes(self, patterns: Sequence[str], axes: Sequence[str] = "xyz") -> list[Column]:
        """A column for each axis, from the first pattern that has all. `@` stands for the axis."""
        for pattern in patterns:
            if all(self.matching(pattern.replace("@", axis)) for axis in axes):
                return [c for axis in axes if (c := self.find(pattern.replace("@", axis)))]
        return []

    def find_time(self) -> Column | None:
        if column := self.find(*_TIME_KEYS):
            return column
        others = self.matching("(field)?headerstamp")
        others += [column for column in self.matching("") if column.unit in FACTORS["time"]]
        return others[0] if len(others) == 1 else None

    def times_s(self, column: Column) -> Array:
        """Without a unit these are seconds, unless they are Unix time in a smaller one."""
        times = self.numbers([column])[:, 0]
        if column.unit:
            return times * self.factor(column, "time")
        known = times[np.isfinite(times)]
        typical = np.median(known) if len(known) else 0.0
        unix = (unit for unit in ("ms", "us", "ns") if _is_unix(typical * FACTORS["time"][unit]))
        return times * self.factor(column, "time", next(unix, "s"))

    def in_si(self, columns: Sequence[Column], quantity: str, default: str = "") -> Array:
        """See `factor`."""
        return self.numbers(columns) * [self.factor(c, quantity, default) for c in columns]

    def factor(self, column: Column, quantity: str, default: str = "") -> float:
        """To SI. A column with no unit takes `default`, and a note says so, or else is refused."""
        factors = FACTORS[quantity]
        unit = column.unit or spelling(default)
        if unit not in factors:
            problem = "has no unit"
            if unit:
                problem = f"has the unit {shown(unit)}, which is no {quantity}"
            raise self.error(
                f"the column {column} {problem}. Put the unit in brackets after its name: one of "
                f"{', '.join(usual_units(quantity))}."
            )
        if not column.unit:
            self._assume(f"{quantity} in {default}")
        return factors[unit]

    def _assume(self, unit: str) -> None:
        """All assumed units share the first note."""
        if self._assumed:
            del self.notes[0]
        self._assumed[unit] = None
        self.notes.insert(0, f"Columns without a unit are read as {', '.join(self._assumed)}.")

    def numbers(self, columns: Sequence[Column]) -> Array:
        """One row for each of the table's. Empty, infinite and NaN cells are NaN."""
        values = np.empty((len(self), len(columns)))
        if any(column in self._added for column in columns):
            for index, column in enumerate(columns):
                is_added = column in self._added
                values[:, index] = self._added[column] if is_added else self.numbers([column])[:, 0]
            return values
        is_plain = all(column in self._plain_columns for column in columns)
        for start in range(0, len(self), self._chunk_rows):
            rows = slice(start, start + self._chunk_rows)
            if is_plain and start not in self._chunks:
                self._chunks[start] = self._parse_plain(self._lines[rows], self._plain_columns)
            if is_plain and (chunk := self._chunks[start]) is not None:
                values[rows] = chunk[:, [self._plain_columns.index(column) for column in columns]]
            elif (chunk := self._parse_plain(self._lines[rows], columns)) is not None:
                values[rows] = chunk
            else:
                numbered = zip(self.line_numbers[rows], self._lines[rows], strict=True)
                values[rows] = [self._parse_row(at, line, columns) for at, line in numbered]
        values[np.isinf(values)] = np.nan
        return values

    def _split(self, line: str) -> list[str]:
        return split(line, self._separator)

    def _parse_plain(self, lines: list[str], columns: Sequence[Column]) -> Array | None:
        """The fast way. None if any of the rows holds something unusual."""
        separator = self._separator
        if separator == BLANKS:
            lines = [" ".join(line.split()) for line in lines]
        text = "\n".join(lines)
        most_cells = 1 + max(line.rstrip(separator).count(separator) for line in lines)
        marks_are_unclear = self._mark is None or (self._mark == "," and "." in text)
        if most_cells > self._width or '"' in text or marks_are_unclear:
            return None
        if np.lib.NumpyVersion(np.__version__) < "1.23.0" and "_" in text:  # it reads 1_2 as 12
            return None
        if self._mark == "," and separator != ",":
            text = text.replace(",", ".")
        # Fill the empty cells. A run of them takes two passes, since its gaps overlap.
        text = f"\n{text}\n"
        for gap in (2 * separator, 2 * separator, f"\n{separator}", f"{separator}\n"):
            text = text.replace(gap, "nan".join(gap))
        indices = [column.index for column in columns]
        rows = text[1:-1].split("\n")
        try:
            return np.loadtxt(rows, delimiter=separator, usecols=indices, comments=None, ndmin=2)
        except (ValueError, IndexError):
            return None

    def _parse_row(self, at: int, line: str, columns: Sequence[Column]) -> list[float]:
        row = self._split(line)
        if filled(row) > self._width:
            raise self.error(
                f"line {at} has {filled(row)} cells, and the table {self._width} columns. "
                "If numbers have decimal commas, separate the cells with semicolons."
            )
        row += [""] * (self._width - len(row))
        return [self._parse_cell(at, row[column.index], column) for column in columns]

    def _parse_cell(self, at: int, cell: str, column: Column) -> float:
        if cell and self._mark == "." and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        if self._mark is None and "," in cell:
            problem = "its comma may be a decimal mark or group thousands. Use decimal points"
        else:
            try:
                return cells.number(cell, self._mark or ".")
            except ValueError:
                problem = "that is not a number. Write plain numbers, with any unit in the header"
                if cells.is_number(cell):
                    problem = f"its marks do not fit the table's decimal mark, '{self._mark}'"
        raise self.error(f"line {at} has {shown(cell)} under {column}: {problem}.")


def read_table(path: str | Path, max_rows: int | None = None) -> Table:
    """Raises InputError, with the cause, for a file that holds no table or passes a limit."""
    path = as_path(path)
    lines = read_lines(path, MAX_BYTES, max_rows or MAX_ROWS, MAX_LINE)
    head = lines[:_HEAD_LINES]
    if any(line.count(mark) > MAX_COLUMNS for line in head for mark in ",;\t|"):
        raise InputError(f"{path} has more than the limit of {MAX_COLUMNS} columns.")
    try:
        export = find_export(lines)
        layout = export.layout if export else find_layout(head)
    except (csv.Error, InputError) as error:
        raise InputError(f"{path} is not a table that can be read: {error}.") from None
    if layout is None:
        if not any(map(str.strip, lines)):
            raise InputError(f"{path} is empty.")
        raise InputError(f"{path} has no row of numbers in its first {_HEAD_LINES} lines.")
    table = Table(path, lines, layout)
    if export:
        add_poses(table, export)
    return table


def _is_unix(time_s: float) -> bool:
    return _UNIX_S[0] < time_s < _UNIX_S[1]
