"""The top of a report: how the flight ended and why, and its main figures."""

from collections.abc import Iterator

import numpy as np

from mrav_nmpc_ros.analysis import html
from mrav_nmpc_ros.analysis.ending import CRASH_SPEED_M_S
from mrav_nmpc_ros.analysis.metrics import FLYING, measured_rows
from mrav_nmpc_ros.analysis.record import Record, rms
from mrav_nmpc_ros.analysis.timeline import warning_lanes

_OUTCOMES = {
    "landed": "The vehicle landed at {:.2f} s",
    "flying": "The vehicle was still flying at {:.2f} s",
    "stopped": "The flight was stopped at {:.2f} s",
    "crashed": "The vehicle crashed at {:.2f} s",
}
_MOST_TROUBLES = 3


def headline(record: Record) -> str:
    """It is red after a crash, and amber after a stopped take-off, a failsafe or a warning."""
    ending, troubles = record.ending, list(_troubles(record))
    verdict = _OUTCOMES[ending.outcome].format(np.nan_to_num(ending.time_s, nan=record.times_s[-1]))
    if ending.outcome == "flying":
        verdict += f", in mode {record.modes[-1]}"
    if ending.outcome == "crashed" and ending.impact_speed_m_s < CRASH_SPEED_M_S:
        verdict += f", at {ending.impact_speed_m_s:.1f} m/s"  # the reason gives a higher speed
    reason = "." if ending.reason in ("", ending.outcome) else f": {ending.reason}."
    is_warned = troubles or ending.outcome == "stopped"
    style = "crashed" if ending.outcome == "crashed" else "warned" if is_warned else "sound"
    if len(troubles) > _MOST_TROUBLES:
        troubles[_MOST_TROUBLES - 1 :] = [
            f"The tables below list {len(troubles) - _MOST_TROUBLES + 1} more."
        ]
    lines = [html.tag("strong", verdict), html.tag("span", reason)]
    lines += [html.tag("p", text) for text in troubles]
    figures = [
        f"<div>{html.tag('dt', label)}{html.tag('dd', f'{value:.{digits}f}{unit}')}</div>"
        for label, value, digits, unit in _main_figures(record)
        if np.isfinite(value)
    ]
    return f'<div id="ending" class="{style}">{"".join(lines)}</div><dl>{"".join(figures)}</dl>'


def _troubles(record: Record) -> Iterator[str]:
    """A landing after a failsafe ends like any other, so the cause is told here."""
    flight_s = record.times_s[np.isin(record.modes, FLYING)]
    if record.ending.outcome == "stopped" or not len(flight_s):  # its reason says it all
        return
    if failsafe := next((event for event in record.events if event[1] == "failsafe"), None):
        yield f"Failsafe at {failsafe[0]:.2f} s: {failsafe[2]}."
    for worst, spans in warning_lanes(record):
        # Before the flight, it is normal that the first samples are still awaited.
        if spans[-1].end_s > flight_s[0]:
            yield f"Warning from {spans[0].start_s:.2f} s: {worst.rstrip('.')}."


def _main_figures(record: Record) -> Iterator[tuple[str, float, int, str]]:
    """A label, a value, its decimals and its unit. The errors are of the measured window."""
    flies = np.isin(record.modes, FLYING)
    yield "Time in flight", np.diff(record.times_s)[flies[:-1]].sum(), 1, " s"
    if not flies.any():
        return
    errors_mm = 1e3 * np.linalg.norm(record.position_error_m[measured_rows(record)], axis=1)
    yield "RMS position error", float(rms(errors_mm)), 1, " mm"
    yield "Largest position error", errors_mm.max(), 1, " mm"
    flown = record.between(record.times_s[flies][0], np.fmin(record.ending.time_s, np.inf))
    yield "Largest tilt", np.fmax.reduce(flown.tilt_deg, initial=np.nan), 0, "°"
    if statuses := record.statuses:
        speeds_m_s = np.linalg.norm(statuses.velocity_m_s[statuses.row_at(flown.times_s)], axis=1)
        yield (
            "Top speed",
            np.fmax.reduce(speeds_m_s, initial=record.ending.impact_speed_m_s),
            1,
            " m/s",
        )
    yield "Speed at the ground", record.ending.impact_speed_m_s, 1, " m/s"
