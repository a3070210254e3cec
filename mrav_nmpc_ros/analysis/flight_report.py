"""One flight as an HTML page."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis import html
from mrav_nmpc_ros.analysis.headline import headline
from mrav_nmpc_ros.analysis.metrics import summary_rows
from mrav_nmpc_ros.analysis.plots import flight_figures
from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.analysis.replay import thinned
from mrav_nmpc_ros.analysis.timeline import measured_spans, warning_spans
from mrav_nmpc_ros.analysis.viewer.embed import MOST_ROWS, viewer

_SOURCES = {
    "simulation": "This is a simulation. Errors are those of the simulated body.",
    "log": "Errors are those of the measured pose.",
    "replay": "This is a replay. The estimator and the guards ran again over the recorded samples "
    "and commands, and the modes, warnings, estimates and errors are theirs.",
}
_LONGEST_OPEN_TABLE = 15


def flight_report(
    title: str, record: Record, summary: dict[str, Any], notes: Sequence[str] = ()
) -> str:
    notes = [_SOURCES[record.source], *record.notes, *notes]
    if len(record) > MOST_ROWS:
        notes.append(f"The plots show {len(thinned(record, MOST_ROWS))} of {len(record)} rows.")
    parts = [headline(record), html.tag("p", " ".join(filter(None, notes)))]
    parts += _figures(record, summary)
    try:
        parts.append(viewer(record))
    except ImportError:
        parts.append(html.tag("p", "Install the Python package plotly to get the 3D replay."))
        parts += [html.image(figure, name) for name, figure in flight_figures(record).items()]
    return html.page(title, [*parts, *_events(record), *_parameters(record)])


def _figures(record: Record, summary: dict[str, Any]) -> Iterator[str]:
    if spans := measured_spans(record):
        window = f"{spans[0].start_s:.2f} to {spans[-1].end_s:.2f} s"
        window += f", in {len(spans)} stretches" * (len(spans) > 1)
        table = html.table(("Figure", "Value"), summary_rows(summary))
        yield html.folded(f"All figures, measured from {window}", [table])


def _events(record: Record) -> Iterator[str]:
    journal = record.journal
    yield from _table("Modes", ("Time, s", "Mode", "Reason"), record.events)
    yield from _table(
        "Warnings", ("From, s", "To, s", "Warning, at its worst"), warning_spans(record)
    )
    heads = "From, s", "To, s", "Furthest off, m", "Why it left the reference on purpose"
    yield from _table("Departures", heads, [_departure(part) for part in record.departed()])
    goals = [(goal.time_s, *goal.position_m, goal.source) for goal in journal.goals]
    yield from _table("Goals", ("Time, s", "x, m", "y, m", "z, m", "From"), goals)
    changes = [
        (c.time_s, c.key, _text(c.before), _text(c.after), c.source) for c in journal.changes
    ]
    yield from _table("Live changes", ("Time, s", "Parameter", "Before", "After", "From"), changes)


def _parameters(record: Record) -> Iterator[str]:
    yield html.tag("h2", "Parameters")
    if values := record.journal.parameters:
        rows = [(key, _text(value)) for key, value in sorted(values.items())]
        given = [index for index, (key, _) in enumerate(rows) if key in record.config.given]
        table = html.table(("Parameter", "Value"), rows, given)
        yield html.folded(
            "All that were in force at the start; those that were set are marked", [table]
        )
    else:
        yield html.tag("p", "This log holds neither the defaults of its day nor live changes.")
    yield html.folded("Configuration", [html.tag("pre", record.config.to_yaml())])


def _table(title: str, heads: Sequence[str], rows: Sequence[Sequence[Any]]) -> Iterator[str]:
    if rows:
        cells = [[c if isinstance(c, str) else f"{c:.2f}" for c in row] for row in rows]
        table = html.table(heads, cells)
        yield html.tag("h2", title)
        yield (
            html.folded(f"{len(rows)} rows", [table]) if len(rows) > _LONGEST_OPEN_TABLE else table
        )


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, bool | float):
        return str(value).lower() if isinstance(value, bool) else f"{value:.10g}"
    return "unset" if value is None else str(value)


def _departure(part: Record) -> tuple[Any, ...]:
    furthest_m = np.linalg.norm(part.position_error_m, axis=1).max()
    return (*part.times_s[[0, -1]], furthest_m, part.departures[0])
