"""What held from when to when in a flight: modes, warnings, and the window that is measured."""

import re
from typing import NamedTuple

from mrav_nmpc_ros.analysis.metrics import measured_rows
from mrav_nmpc_ros.analysis.record import Record, stretches

# A whole number counts only with a unit, since "rotor 1" and "rotor 2" are not one warning.
_FIGURE = re.compile(r"(?<![\w.])[-+]?\d+(?:\.\d+|(?= ?(?:%|°|(?:rad|mm?|m?s|N|Hz)\b)))( ?%)?")
_FLICKER_S = 0.5


class Span(NamedTuple):
    start_s: float
    end_s: float
    text: str


def mode_spans(record: Record) -> list[tuple[str, Span]]:
    ends_s = [*(time_s for time_s, _, _ in record.events[1:]), float(record.times_s[-1])]
    return [
        (mode, Span(start_s, max(start_s, end_s), f"{mode}: {reason}"))
        for (start_s, mode, reason), end_s in zip(record.events, ends_s, strict=False)
    ]


def warning_spans(record: Record) -> list[Span]:
    """A warning whose figures change, or that flickers, is one warning, with its worst text."""
    if record.statuses is None:
        return []
    times_s = record.statuses.times_s.tolist()
    spans: list[Span] = []
    latest: dict[str, int] = {}
    for start_s, end_s, warnings in zip(
        times_s, [*times_s[1:], times_s[-1]], record.statuses.warnings, strict=True
    ):
        for text in warnings:
            at = latest.get(kind := _FIGURE.sub("", text))
            if at is not None and start_s - spans[at].end_s < _FLICKER_S:
                spans[at] = Span(spans[at].start_s, end_s, max(spans[at].text, text, key=_severity))
            else:
                latest[kind] = len(spans)
                spans.append(Span(start_s, end_s, text))
    return spans


def warning_lanes(record: Record) -> list[tuple[str, list[Span]]]:
    """For each kind of warning, its worst text in the whole flight, and when it held."""
    lanes: dict[str, list[Span]] = {}
    for span in warning_spans(record):
        lanes.setdefault(_FIGURE.sub("", span.text), []).append(span)
    return [(max((span.text for span in lane), key=_severity), lane) for lane in lanes.values()]


def _severity(text: str) -> list[float]:
    """A figure is the size of a fault, except that a percentage is what is left."""
    return [
        abs(float(figure[0].rstrip(" %"))) * (-1 if figure[1] else 1)
        for figure in _FIGURE.finditer(text)
    ]


def measured_spans(record: Record) -> list[Span]:
    return [
        Span(float(record.times_s[first]), float(record.times_s[after - 1]), "measured")
        for first, after in stretches(measured_rows(record))
    ]
