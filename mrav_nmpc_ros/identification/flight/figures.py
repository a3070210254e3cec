"""The flight against the fitted model, to judge it by eye."""

import numpy as np
from matplotlib.figure import Figure

from mrav_nmpc_ros.analysis.plots import AXIS_COLOURS, panels
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.identification.flight.fit import FlightFit

_RED, _, _BLUE = AXIS_COLOURS
_SHOWN_S = 0.1  # the turning is averaged over this long, or vibration would hide it


def flight_figure(fit: FlightFit) -> Figure:
    """On the left the body's forces, and on the right its angular accelerations."""
    figure, axes = panels(3, 2, height=2.0)
    forces, torques, values = fit.stages.forces, fit.stages.torques, fit.drag.fit.values
    size = max(1, round(_SHOWN_S / np.median(np.diff(torques.times_s))))

    def means(rows: Array) -> Array:
        free = np.where(torques.is_free[:, None], rows, np.nan)
        return free[: len(free) // size * size].reshape(-1, size, rows.shape[1]).mean(axis=1)

    rotors_n, times_s = forces.rotors_n(values), forces.times_s.copy()
    times_s[1:][np.diff(times_s) > 0.15] = np.nan  # no line is drawn across a gap
    fitted_n = rotors_n + fit.drag.air_n
    turning_s, measured = means(torques.times_s[:, None]), means(torques.measured_rad_s2)
    fitted = means(torques.predicted_rad_s2(fit.stages.turning.values))
    for axis, (left, right) in enumerate(axes.reshape(3, 2)):
        left.plot(times_s, forces.measured_n[:, axis], "#aaaaaa", linewidth=2, label="measured")
        left.plot(times_s, rotors_n[:, axis], _RED, linewidth=0.7, label="thrust alone")
        left.plot(times_s, fitted_n[:, axis], _BLUE, linewidth=0.7, label="fit")
        left.set_ylabel(f"force {'xyz'[axis]}, N")
        right.plot(turning_s, measured[:, axis], "#aaaaaa", linewidth=2)
        right.plot(turning_s, fitted[:, axis], _BLUE, linewidth=0.7)
        right.set_ylabel(f"{('roll', 'pitch', 'yaw')[axis]}, rad/s²")
    axes[0].legend(frameon=False, fontsize=8, ncol=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    for panel in axes[-2:]:
        panel.set_xlabel("time, s")
    return figure
