"""The planned ramps, and what ramps or steps showed, to judge the fit by eye."""

import math

import numpy as np
from matplotlib.figure import Figure

from mrav_nmpc_ros.analysis.plots import AXIS_COLOURS, BOUND_STYLE, panels
from mrav_nmpc_ros.identification.limits.ramp_plan import RampPlan
from mrav_nmpc_ros.identification.limits.ramps import RampLimits
from mrav_nmpc_ros.identification.limits.steps import StepLimits, median_lag_s

_BLUE = AXIS_COLOURS[2]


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
