"""A plot for each kind of identification, to judge the fit by eye."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.polynomial import polynomial

from mrav_nmpc_ros.analysis.plots import AXIS_COLOURS, BOUND_STYLE, panels, plain
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.identification.allocation import ROWS, AllocationFit
from mrav_nmpc_ros.identification.limits import RampLimits
from mrav_nmpc_ros.identification.ramps import RampPlan
from mrav_nmpc_ros.identification.steps import StepLimits, median_lag_s
from mrav_nmpc_ros.identification.thrust import ThrustFit
from mrav_nmpc_ros.identification.wrenches import Wrenches

_RED, _GREEN, _BLUE = AXIS_COLOURS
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


def plan_figure(plan: RampPlan) -> Figure:
    figure, (panel,) = panels(1, height=3.2)
    times_s, speeds_rad_s = plan.corners()
    panel.plot(times_s, speeds_rad_s / math.tau, color=_BLUE, linewidth=0.7)
    panel.set(xlabel="time, s", ylabel="commanded speed, Hz")
    return figure


def ramps_figure(found: RampLimits, threshold_n: float) -> Figure:
    figure, axes = panels(2, 2, height=2.8, share_x=False)
    points_hz = found.set_points_rad_s / math.tau
    sides = (("acceleration", found.rising), ("deceleration", found.falling))
    for errors, limits, (name, directions) in zip(axes[:2], axes[2:], sides, strict=True):
        for point_hz, each in zip(points_hz, directions, strict=True):
            slopes_hz_s = each.slopes_rad_s2 / math.tau
            errors.plot(slopes_hz_s, each.force_errors_n, label=f"{point_hz:.0f} Hz")
        errors.axhline(threshold_n, **BOUND_STYLE)
        errors.set(xlabel=f"commanded {name}, Hz/s", ylabel="mean force error, N")
        limits_hz_s = [each.limit_rad_s2 / math.tau for each in directions]
        plain_hz_s = [each.plain_limit_rad_s2 / math.tau for each in directions]
        limits.plot(points_hz, limits_hz_s, "o-", label="limit")
        limits.plot(points_hz, plain_hz_s, label="with the lag as error", **BOUND_STYLE)
        limits.set(xlabel="speed, Hz", ylabel=f"{name}, Hz/s", ylim=(0, None))
    for panel in axes[::2]:
        panel.legend(frameon=False, fontsize=8)
    return figure


def steps_figure(found: StepLimits) -> Figure:
    figure, axes = panels(1, 2, height=3.2, share_x=False)
    for panel, name, steps in zip(axes, ("up", "down"), (found.rising, found.falling), strict=True):
        if lag_s := median_lag_s(steps):
            for step in steps[:50]:
                panel.plot(1e3 * step.times_s, step.shares, ".")
            times_s = np.linspace(0, 7 * lag_s, 100)
            panel.plot(1e3 * times_s, -np.expm1(-times_s / lag_s), **BOUND_STYLE)
            panel.set(title=f"Steps {name}: {1e3 * lag_s:.1f} ms", xlim=(-1e3 * lag_s, 7e3 * lag_s))
        panel.set(xlabel="time from the onset, ms", ylabel="share of the step")
    return figure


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
