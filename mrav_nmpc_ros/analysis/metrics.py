"""The figures by which a flight is judged."""

from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis.record import Record, rms
from mrav_nmpc_ros.arrays import Array

FLYING = ("takeoff", "hold", "track", "land", "failsafe")
# By key: a label, the factor to the unit that is shown, the format, and that unit.
_SHOWN = {
    "duration_s": ("Time measured", 1, ".1f", "s"),
    "rms_error_m": ("Position error, RMS (x, y, z)", 1e3, ".1f", "mm"),
    "max_error_m": ("Position error, largest", 1e3, ".1f", "mm"),
    "departed_s": ("Time off the reference on purpose", 1, ".1f", "s"),
    "max_attitude_error_deg": ("Roll, pitch, yaw off the reference, largest", 1, ".1f", "°"),
    "force_range_n": ("Rotor force, lowest and highest", 1, ".2f", "N"),
    "force_rate_range_n_s": ("Force rate, lowest and highest", 1, ".1f", "N/s"),
    "force_rate_excess_n_s": ("Force rate beyond its bounds", 1, ".2g", "N/s"),
    "max_slack_n": ("Slack on the force bounds, largest", 1, ".3f", "N"),
    "tool_force_n": ("Tool force, median (asked, estimated, true)", 1, ".2f", "N"),
    "command_rate_hz": ("Command rate, at a separate subscriber", 1, ".1f", "Hz"),
    "gap_99_ms": ("Gap between commands, 99th percentile", 1, ".2f", "ms"),
    "latency_ms": ("Latency from sample stamp to command, median", 1, ".2f", "ms"),
    "solve_ms": ("Solve time, median of each 40 ms's longest", 1, ".3f", "ms"),
    "failed_solves": ("Failed solves", 1, ".0f", ""),
    "late_solves": ("Late solves", 1, ".0f", ""),
}


def measured_rows(record: Record) -> np.ndarray:
    """The time in `track`, or else all the time in flight."""
    tracking = record.modes == "track"
    return tracking if tracking.any() else np.isin(record.modes, FLYING)


def summarise(record: Record) -> dict[str, Any]:
    """Over the `measured_rows`. Empty if it never flew, and None for what the record lacks.

    Errors are from what was asked for. `departed_s` is of the whole flight.
    """
    part = record.where(measured_rows(record))
    if not len(part):
        return {}
    excess = np.maximum(
        part.force_rates - part.highest_force_rates, part.lowest_force_rates - part.force_rates
    )
    figures: dict[str, Any] = {
        "duration_s": float(part.times_s[-1] - part.times_s[0]),
        "rms_error_m": rms(part.position_error_m).tolist(),
        "max_error_m": np.abs(part.position_error_m).max(axis=0).tolist(),
        "departed_s": float(np.diff(record.times_s)[record.departures[:-1] != ""].sum()),
        "rms_attitude_error_deg": rms(part.attitude_error_deg).tolist(),
        "max_attitude_error_deg": np.abs(part.attitude_error_deg).max(axis=0).tolist(),
        "force_range_n": _range(part.forces_n),
        "force_rate_range_n_s": _range(part.force_rates),
        "force_rate_excess_n_s": float(max(excess.max(), 0.0)),
        "max_slack_n": float(part.slack_n.max()),
    }
    return {key: value if np.isfinite(value).all() else None for key, value in figures.items()}


def median_tool_forces_n(record: Record) -> list[float] | None:
    """Asked, estimated and true, while a simulated tool was asked for a force."""
    forces_n = record.statuses.tool_forces_n() if record.statuses else np.zeros((0, 3))
    forces_n = forces_n[np.isfinite(forces_n).all(axis=1)]
    return np.median(forces_n, axis=0).tolist() if len(forces_n) else None


def _range(values: Array) -> list[float]:
    """Over the values that are known."""
    return [float(extreme.reduce(values, axis=None)) for extreme in (np.fmin, np.fmax)]


def summary_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """A summary, and any timing merged into it, as labels and text."""
    rows = []
    for key, (label, factor, style, unit) in _SHOWN.items():
        if summary.get(key) is not None:
            values = ", ".join(format(value * factor, style) for value in np.ravel(summary[key]))
            rows.append((label, f"{values} {unit}".strip()))
    return rows
