"""Unannounced steps, with the rate bounds scaled by ρ, and held or varied over the horizon."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mrav_nmpc_ros.analysis import html
from mrav_nmpc_ros.analysis.metrics import summarise
from mrav_nmpc_ros.analysis.plots import legend, panels
from mrav_nmpc_ros.paper.claims import VEHICLES, Job, Row, Section, flight, is_true, near, plots
from mrav_nmpc_ros.simulation.runner import Result

_SCALES = [0.125 * step for step in range(1, 15)]
_COMPARED_SCALES = (0.5, 1.0)
_SETTLED_M = 0.1
_SETTLED_FOR_S = 0.3  # before the next step
_WITHIN = 0.15  # of a published force or force rate

# At ρ = 1: the largest pitch in degrees, the force range in N, and the force-rate range in N/s.
_PUBLISHED: dict[str, Any] = {
    "quadrotor": (30.1, (1.031, 4.396), (-15.162, 15.204)),
    "tilt_hex": (5.1, (0.972, 8.054), (-25.348, 28.103)),
}
_IDEAL_MOTORS = {
    "simulator.motor_lag_scale": 0.01,
    "simulator.motor_limit_scale": 100,
    "simulator.command_delay": 0,
    "simulator.pose.delay": 0,
}
_WHY_PITCH = (
    "The paper gives no motor lag or delay. With none, in place of the 30 ms and 5 ms that are "
    "assumed here, the pitch is {:.1f}°."
)
_WHY_STABLE = (
    "It degrades, to a tilt of {:.0f}°, but recovers. The simulated motors saturate cleanly "
    "at 1.25 times the identified limits; the paper has no model of how its real ones behave "
    "beyond them."
)


def jobs(quick: bool) -> dict[str, Job]:
    short = {"reference.duration": 8.9} if quick else {}
    scales = [1.0, 1.75] if quick else _SCALES
    flights = {}
    for vehicle in VEHICLES:
        scenario = f"paper_{vehicle}_steps"
        for scale in scales:
            for bounds in ("held", "varying") if scale in _COMPARED_SCALES else ("held",):
                settings = {"controller.rate_bound_scale": scale, "controller.rate_bounds": bounds}
                flights[f"{vehicle} {bounds} {scale}"] = flight(scenario, settings | short)
        flights[f"{vehicle} ideal"] = flight(scenario, _IDEAL_MOTORS | short)
    return flights


def evaluate(results: dict[str, Result]) -> Section:
    figures = {name: _figures(result) for name, result in results.items() if "ideal" not in name}
    rows: list[Row] = []
    images = []
    for vehicle, title in VEHICLES.items():
        nominal = results[f"{vehicle} held 1.0"]
        name = f"{title} steps, ρ = 1"
        rows += _claims(name, vehicle, nominal, results[f"{vehicle} ideal"])
        rows.append(_instability(title, figures[f"{vehicle} held 1.75"]))
        images += plots(name, nominal)

    header = ("Vehicle", "Bounds", "ρ", "Outcome", "RMS error, mm", "Largest tilt, °", "Slack, N")
    cells = {name: _cells(name, values) for name, values in figures.items()}
    swept = [cells[name] for name in cells if "held" in name]
    compared = [cells[name] for name in cells if name.replace("held", "varying") in cells]
    parts = [
        html.tag("p", "Each ρ is a flight of its own, so that one crash does not hide the rest."),
        html.image(_sweep_figure(figures), "The sweep over rho"),
        html.folded("The sweep as a table", [html.table(header, swept)]),
        *images,
        html.tag("h3", "Rate bounds held over the horizon, or varied along the previous solution"),
        html.tag("p", "The paper holds them, and leaves this comparison open."),
        html.table(header, compared),
    ]
    return Section("The steps", rows, parts, figures)


def _claims(name: str, vehicle: str, nominal: Result, ideal: Result) -> list[Row]:
    pitch_deg, forces_n, rates_n_s = _PUBLISHED[vehicle]
    ours = summarise(nominal.record)
    our_pitch_deg = ours["max_attitude_error_deg"][1]
    why = _WHY_PITCH.format(summarise(ideal.record)["max_attitude_error_deg"][1])
    rows = [near(f"{name}: largest pitch, °", pitch_deg, our_pitch_deg, 3.0, why)]
    for index, end in enumerate(("lowest", "highest")):
        for what, paper, our in (
            ("force, N", forces_n[index], ours["force_range_n"][index]),
            ("force rate, N/s", rates_n_s[index], ours["force_rate_range_n_s"][index]),
        ):
            rows.append(near(f"{name}: {end} {what}", paper, our, _WITHIN * abs(paper)))
    return rows


def _instability(title: str, figures: dict[str, Any]) -> Row:
    test = f"crashes, or is over {_SETTLED_M} m off when the next step comes"
    why = _WHY_STABLE.format(figures["max_tilt_deg"])
    return is_true(f"{title} steps, ρ = 1.75: unstable", not figures["settles"], test, why)


def _sweep_figure(figures: dict[str, dict[str, Any]]) -> Figure:
    figure, axes = panels(2)
    for vehicle in VEHICLES:
        scales = [scale for scale in _SCALES if f"{vehicle} held {scale}" in figures]
        flown = [figures[f"{vehicle} held {scale}"] for scale in scales]
        for panel, key in zip(axes, ("rms_error_mm", "max_tilt_deg"), strict=True):
            panel.plot(scales, [np.nan if each["crashed"] else each[key] for each in flown], "o-")
    axes[0].set(ylabel="RMS position error, mm", title="The sweep over ρ; crashes are left out")
    axes[1].set(ylabel="largest tilt, °", xlabel="ρ")
    legend(axes[0], list(VEHICLES.values()))
    return figure


def _figures(result: Result) -> dict[str, Any]:
    record = result.record.between(0.0)
    period_s = record.config["reference.step_period"]
    before_a_step = record.times_s % period_s > period_s - _SETTLED_FOR_S
    errors_m = np.linalg.norm(record.position_error_m[before_a_step], axis=1)
    return {
        "crashed": result.crashed,
        "settles": not result.crashed and bool(errors_m.max() < _SETTLED_M),
        "rms_error_mm": 1e3 * record.rms_error_m,
        "max_tilt_deg": float(record.tilt_deg.max()),
        "max_slack_n": float(record.slack_n.max()),
    }


def _cells(name: str, figures: dict[str, Any]) -> list[str]:
    vehicle, bounds, scale = name.split()
    outcome = "settles" if figures["settles"] else "does not settle"
    return [
        VEHICLES[vehicle],
        bounds,
        scale,
        "crashes" if figures["crashed"] else outcome,
        f"{figures['rms_error_mm']:.1f}",
        f"{figures['max_tilt_deg']:.1f}",
        f"{figures['max_slack_n']:.4f}",
    ]
