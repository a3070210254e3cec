"""One flight as an HTML page."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis import html
from mrav_nmpc_ros.analysis.metrics import summary_rows
from mrav_nmpc_ros.analysis.plots import flight_figures
from mrav_nmpc_ros.analysis.record import Record

_SOURCES = {
    "simulation": "This is a simulation. Errors are those of the simulated body.",
    "log": "Errors are those of the measured pose.",
}


def flight_report(
    title: str, record: Record, summary: dict[str, Any], notes: Sequence[str] = ()
) -> str:
    events = [(f"{time_s:.2f}", mode, reason) for time_s, mode, reason in record.events]
    parts = [html.tag("p", note) for note in (_SOURCES[record.source], *record.notes, *notes)]
    if rows := summary_rows(summary):
        parts.append(html.table(("Figure", "Value"), rows))
    else:
        parts.append(html.tag("p", "It did not fly."))
    parts.append(html.table(("Time, s", "Mode", "Reason"), events))
    if departures := [_departure_row(part) for part in record.departed()]:
        heads = "From, s", "To, s", "Furthest off, m", "Why it left the reference on purpose"
        parts.append(html.table(heads, departures))
    parts += [html.image(figure, name) for name, figure in flight_figures(record).items()]
    parts.append(html.folded("Configuration", [html.tag("pre", record.config.to_yaml())]))
    return html.page(title, parts)


def _departure_row(part: Record) -> tuple[str, ...]:
    furthest_m = np.linalg.norm(part.position_error_m, axis=1).max()
    return (*(f"{value:.2f}" for value in (*part.times_s[[0, -1]], furthest_m)), part.departures[0])
