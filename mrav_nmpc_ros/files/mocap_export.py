"""The headers of Motive's, Vicon's and Qualisys's exports: which columns hold which body."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.files import cells
from mrav_nmpc_ros.files.columns import Column, parse_column
from mrav_nmpc_ros.files.layout import Layout, filled, split
from mrav_nmpc_ros.files.units import spelling

_HEAD_LINES = 60
_NO_FRAMES = "it is a motion-capture export with no frames"
# Its first line, by either of two keys; or, where that was deleted, its row of types.
_MOTIVE = [
    re.compile(rf'{start}"? *([,;\t])', re.IGNORECASE)
    for start in (r'.*?[,;\t]"?take\sname', r'"?format\sversion', r"[,;]*type[,;\t]rigid body")
]
_MOTIVE_KINDS = {"rigid body", "rigid body marker", "marker", "bone", "bone marker"}
_QUALISYS = re.compile(r'"?no_of_frames"? *([,;\t])', re.IGNORECASE)
_VICON_HEADER = re.compile(r'sub\s?frame"? *([,;\t])|([,;\t]) *"?sub\s?frame', re.IGNORECASE)
_VICON_SECTIONS = ("objects", "segments", "trajectories")  # the surest first
_VICON_OTHER_SECTIONS = ("devices", "joints", "model outputs")
_VICON_LABELS = ("x", "y", "z", "tx", "ty", "tz", "rx", "ry", "rz", "rw")
# The last word of each of a body's columns, and its label here.
_QUALISYS_BODY = {"x": "x", "y": "y", "z": "z", "roll": "rx", "pitch": "ry", "yaw": "rz"}
_QUALISYS_BODY |= {"residual": "residual"} | {f"rot[{index}]": f"m{index}" for index in range(9)}


@dataclass(frozen=True)
class Body:
    """A rigid body, or a marker."""

    name: str
    #: By `x` to `z`; `rx` to `rz` and perhaps `rw`; and `m0` to `m8` for a rotation matrix.
    columns: dict[str, Column] = field(default_factory=dict)


@dataclass(frozen=True)
class Export:
    vendor: str
    layout: Layout
    bodies: list[Body]
    #: The order of intrinsic Euler angles, such as `XYZ`; or `helical`, for a rotation vector.
    angles: str = "XYZ"
    is_y_up: bool = False
    #: For an export without times. `frame` counts at that rate, or else the rows do.
    rate_hz: float | None = None
    frame: Column | None = None


def find_export(lines: Sequence[str]) -> Export | None:
    """None if these are the lines of a plain table. Raises InputError for a broken header."""
    for at, line in enumerate(lines[:_HEAD_LINES]):
        for pattern, read in (*((each, _motive) for each in _MOTIVE), (_QUALISYS, _qualisys)):
            if found := pattern.match(line.lstrip()):
                return read(lines, at, found[1])
        if found := _VICON_HEADER.search(line):
            return _vicon(lines, found[1] or found[2])
    return None


def _rows(lines: Sequence[str], at: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Those that are not empty, from that line on, as far as a header may go."""
    for index, line in enumerate(lines[at : at + _HEAD_LINES], at):
        if any(row := [" ".join(cell.split()) for cell in split(line, separator)]):
            yield index, row


def _head(lines: Sequence[str], at: int, separator: str) -> tuple[list[list[str]], int]:
    """The rows above the first frame, and the index of that frame's line."""
    head: list[list[str]] = []
    for index, row in _rows(lines, at, separator):
        if cells.is_number(row[0]) and filled(row) > 1:
            return head, index
        head.append(row)
    raise InputError(_NO_FRAMES)


def _cell(row: Sequence[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _frame_column(header: Sequence[str], columns: Sequence[Column]) -> Column | None:
    return next((columns[i] for i, name in enumerate(header) if name.lower() == "frame"), None)


def _place(rows: Sequence[tuple[int, list[str]]], words: set[str]) -> int:
    """Of the first row that has a cell with one of these. Zero if none has."""
    return next((i for i, (_, row) in enumerate(rows) if words & set(map(str.lower, row))), 0)


def _rate_hz(cell: str) -> float | None:
    is_plain = re.fullmatch(r"[1-9]\d{0,5}([.,]\d*)?", cell)
    return float(cell.replace(",", ".")) if is_plain else None


def _motive(lines: Sequence[str], at: int, separator: str) -> Export | None:
    """Rows of type, name and quantity stand above a header that has only the axes."""
    rows = list(_rows(lines, at, separator))
    details = dict(zip(map(str.lower, rows[0][1][::2]), rows[0][1][1::2], strict=False))
    # By what they hold: a row that a user has added must not pass a marker off as the body.
    first, last = _place(rows, _MOTIVE_KINDS), _place(rows, {"frame", "time (seconds)"})
    if not last:
        return None
    if "length units" not in details or not 0 < first <= last - 3:
        raise InputError(
            "a Motive export needs Length Units in its first line, and its whole header"
        )
    if len(rows) == last + 1:
        raise InputError(_NO_FRAMES)
    kinds, quantities, header = (rows[i][1] for i in (first, last - 1, last))
    names = rows[first + max(_place(rows[first:last], {"name"}), 1)][1]
    start = rows[last + 1][0]
    columns = [parse_column(index, name) for index, name in enumerate(header)]
    bodies: dict[tuple[str, str], Body] = {}
    for index, axis in enumerate(map(str.lower, header)):
        quantity = _cell(quantities, index).lower()
        if quantity in ("position", "rotation") and axis in ("x", "y", "z", "w"):
            kind, name = _cell(kinds, index).lower(), _cell(names, index)
            if kind == "rigid body" and not name:
                raise InputError(f"this Motive export has no body's name over column {index + 1}")
            is_turn = quantity == "rotation"
            unit = "deg" if is_turn else spelling(details["length units"])
            columns[index] = Column(index, f"{name} {quantity} {header[index]}", "", unit)
            body = bodies.setdefault((kind, name), Body(name))
            body.columns["r" * is_turn + axis] = columns[index]
    rigid = [body for (kind, _), body in bodies.items() if kind == "rigid body"]
    order = details.get("rotation type", "").upper()
    return Export(
        "Motive",
        Layout(separator, start, columns, lines[start - 1]),
        rigid or list(bodies.values()),
        angles=order if sorted(order) == list("XYZ") else "XYZ",
        is_y_up=True,
        rate_hz=_rate_hz(details.get("export frame rate", "")),
        frame=_frame_column(header, columns),
    )


def _vicon(lines: Sequence[str], separator: str) -> Export | None:
    """Sections of a title, a rate, the bodies' names, a header and units."""
    titles = {i: title for i, line in enumerate(lines) if (title := _vicon_title(line, separator))}
    at = next((i for name in _VICON_SECTIONS for i in titles if titles[i] == name), None)
    if at is None:
        return None
    rows = list(_rows(lines, at, separator))
    place = _place(rows, {"frame"})
    if place < 3 or len(rows) < place + 2 or any(map(cells.is_number, rows[place + 1][1])):
        raise InputError(
            f"the Vicon section on line {at + 1} needs a title, a rate, the bodies' names, a "
            "header with Frame, and units, each on a line of its own and in that order"
        )
    if len(rows) == place + 2:
        raise InputError(_NO_FRAMES)
    rate, names, header, units = (rows[i][1] for i in (1, 2, place, place + 1))
    start = rows[place + 2][0]
    columns = [parse_column(i, name, _cell(units, i)) for i, name in enumerate(header)]
    bodies = [Body(name) for name in names if name]
    for index, label in enumerate(map(str.lower, header)):
        if bodies and label in _VICON_LABELS:
            # A name stands over the first of its body's columns. A sole body has them all.
            owner = 0 if len(bodies) == 1 else sum(map(bool, names[: index + 1])) - 1
            if owner < 0 or label.removeprefix("t") in bodies[owner].columns:
                raise InputError(
                    f"no body's name in this Vicon export fits column {index + 1}, "
                    f"{header[index]}. Keep each body's columns together, with its name over the "
                    "first"
                )
            columns[index] = Column(index, header[index], "", columns[index].unit)
            bodies[owner].columns[label.removeprefix("t")] = columns[index]
    end = min((index for index in titles if index > start), default=None)
    return Export(
        "Vicon",
        Layout(separator, start, columns, lines[start - 1], end),
        bodies,
        angles="XYZ" if "euler" in " ".join(names).lower() else "helical",
        rate_hz=_rate_hz(next(filter(None, rate))),
        frame=_frame_column(header, columns),
    )


def _vicon_title(line: str, separator: str) -> str:
    """Words that stand alone in the first column, or a known title in any. Else empty."""
    text = line.lstrip(f'"{separator} ')
    if not text[:1].isalpha():
        return ""
    title = text.partition(separator)[0].strip('" ').lower()
    is_known = title in _VICON_SECTIONS + _VICON_OTHER_SECTIONS
    return title if is_known or re.fullmatch(rf'[\w "]+[{separator} "]*', line) else ""


def _qualisys(lines: Sequence[str], at: int, separator: str) -> Export:
    """Rows of a key and its values. Frames, times and a header are each optional."""
    head, start = _head(lines, at, separator)
    details = {row[0].lower(): [cell for cell in row[1:] if cell] for row in head}
    names = details.get("body_names") or details.get("marker_names") or []
    header = [cell.lower().rpartition(" ")[2] for cell in head[-1]]
    if not {"x", "y", "z"} <= set(header):
        words = list(_QUALISYS_BODY if "body_names" in details else "xyz") * len(names)
        header = _implied_header(split(lines[start], separator), words)
    if not names or header.count("x") != len(names):
        raise InputError(
            "its first frame does not fit the bodies or markers that its header names. Export "
            "6DOF or 3D data from QTM, with the TSV header and the column header"
        )
    bodies, columns = [Body(name) for name in names], []
    for index, word in enumerate(header):
        label = _QUALISYS_BODY.get(word, "")
        body = next((each for each in bodies if label and label not in each.columns), None)
        if body:
            unit = "deg" if label in ("rx", "ry", "rz") else "mm"
            body.columns[label] = Column(index, f"{body.name} {word}", "", unit)
        columns.append(
            body.columns[label] if body else parse_column(index, word, "s" * (word == "time"))
        )
    rate_hz = _rate_hz(_cell(details.get("frequency", []), 0))
    layout = Layout(separator, start, columns, lines[start - 1])
    return Export("Qualisys", layout, bodies, rate_hz=rate_hz)


def _implied_header(frame: Sequence[str], words: list[str]) -> list[str]:
    """An empty column follows each body. Two cells to spare are the frame's number and its time."""
    spare = sum(bool(cell.strip()) for cell in frame) - len(words)
    if spare not in (0, 2):
        return []
    remaining = iter(["frame", "time"][:spare] + words)
    return [next(remaining) if cell.strip() else "" for cell in frame]
