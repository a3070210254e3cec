"""The thrust stand's readings against the fit, to judge it by eye."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.polynomial import polynomial

from mrav_nmpc_ros.analysis.plots import AXIS_COLOURS, BOUND_STYLE, panels
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.identification.thrust.fit import ThrustFit

_RED, _, _BLUE = AXIS_COLOURS
_MOST_POINTS = 4000


def thrust_figure(fit: ThrustFit) -> Figure:
    line_rad_s = np.linspace(*fit.speed_range_rad_s, 100)
    thrust_n = fit.coefficient * line_rad_s**2
    shown: list[tuple[str, Array, Any]] = [("thrust, N", fit.thrusts_n, thrust_n)]
    if fit.torques_nm is not None and fit.torque_ratio_m:
        shown.append(("drag torque, N·m", fit.torques_nm, fit.torque_ratio_m * thrust_n))
    if curve := fit.throttle:
        line = polynomial.polyval(line_rad_s, curve.polynomial)
        shown.append(("throttle, as in the file", curve.throttles, line))
    figure, axes = panels(1, len(shown), height=3.2)
    is_drawn = np.arange(len(fit.used)) % (len(fit.used) // _MOST_POINTS + 1) == 0
    used, unused = fit.used & is_drawn, ~fit.used & is_drawn
    for panel, (label, values, line) in zip(axes, shown, strict=True):
        panel.plot(fit.speeds_rad_s[used], values[used], ".", color=_BLUE, label="measured")
        panel.plot(fit.speeds_rad_s[unused], values[unused], "x", color=_RED, label="left out")
        panel.plot(line_rad_s, line, label="fit", **BOUND_STYLE)
        panel.set(xlabel="speed, rad/s", ylabel=label, xlim=(0, 1.1 * line_rad_s[-1]))
    axes[0].legend(frameon=False)
    return figure
