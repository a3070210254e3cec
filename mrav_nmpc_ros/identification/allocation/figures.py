"""The flight against the fitted matrix, to judge it by eye."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mrav_nmpc_ros.analysis.plots import AXIS_COLOURS, BOUND_STYLE, panels, plain
from mrav_nmpc_ros.identification.allocation.fit import ROWS, AllocationFit
from mrav_nmpc_ros.identification.allocation.wrenches import Wrenches

_RED, _GREEN, _BLUE = AXIS_COLOURS
_MOST_POINTS = 4000


def allocation_figure(data: Wrenches, fit: AllocationFit, names: list[str]) -> Figure:
    """For each row: the flight against both matrices, and the entries with two deviations."""
    figure, axes = panels(6, 2, height=1.6, share_x=False)
    rows = np.flatnonzero(fit.used)[:_MOST_POINTS]
    forces_n = fit.thrust_scale * data.rotor_forces_n[rows]
    times_s = data.times_s[rows]
    times_s[1:][np.diff(times_s) > 0.1] = np.nan  # no line is drawn across a gap
    for row, (flight, entries) in enumerate(axes.reshape(6, 2)):
        measured = data.wrenches[rows, row]
        nominal = forces_n @ fit.nominal[row]
        flight.plot(times_s, measured, color="#aaaaaa", linewidth=2, label="measured")
        flight.plot(times_s, nominal, color=_RED, linewidth=0.6, label="nominal")
        flight.plot(times_s, forces_n @ fit.free[row], color=_BLUE, linewidth=0.6, label="free fit")
        flight.set_ylabel(f"{ROWS[row]}, {'N' if row < 3 else 'N·m'}")
        _draw_entries(entries, fit, row, names)
    for panel in axes[:2]:
        panel.legend(frameon=False, fontsize=8, ncol=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    axes[-2].set_xlabel("time, s")
    return figure


def _draw_entries(panel: Any, fit: AllocationFit, row: int, names: list[str]) -> None:
    places = np.arange(len(names))
    points = np.array([places, fit.free[row] - fit.nominal[row], 2 * fit.uncertainty[row]])
    supported = fit.supported[row]
    panel.errorbar(*points[:, supported], fmt="o", color=_GREEN, label="used")
    panel.errorbar(*points[:, ~supported], fmt="o", color=_RED, label="kept nominal")
    panel.axhline(0, **BOUND_STYLE)
    panel.set_xticks(places, [plain(name) for name in names])
    panel.set_ylabel("fit − nominal" if row < 3 else "fit − nominal, m")
