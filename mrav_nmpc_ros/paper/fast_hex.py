"""The FAST-Hex in a side force, with its tilt angle α free and fixed."""

import numpy as np
from matplotlib.figure import Figure

from mrav_nmpc_ros.analysis import html
from mrav_nmpc_ros.analysis.plots import legend, panels
from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.rotations import rotation_between
from mrav_nmpc_ros.paper.claims import NO_NOISE, Job, Row, Section, flight, is_true, near, plots
from mrav_nmpc_ros.simulation.runner import Result

_WHY = "The rest is due to noise, whose size the paper leaves ambiguous. Without any, it is {:.2f}."
_SMOOTHED_ROWS = 100  # a second of the record


def jobs(quick: bool) -> dict[str, Job]:
    short = {"reference.duration": 24.0} if quick else {}
    flights = {"free": flight("paper_fast_hex_wind", short)}
    flights["quiet"] = flight("paper_fast_hex_wind", short | NO_NOISE)
    for angle_deg in (10,) if quick else (0, 10, 20):
        locked = {"platform.servos.alpha.angle_range_deg": [angle_deg, angle_deg]}
        flights[f"{angle_deg}°"] = flight("paper_fast_hex_wind", short | locked)
    return flights


def evaluate(results: dict[str, Result]) -> Section:
    records = {name: result.record.between(0.0) for name, result in results.items()}
    quiet = records.pop("quiet")
    costs = {name: _stage_costs(record) for name, record in records.items()}
    means = {name: float((tracking + energy).mean()) for name, (tracking, energy) in costs.items()}
    text = (
        "The force rises from 10 s to 3 N at 20 s, and is gone at 30 s. Costs are the "
        "paper's stage cost at the true state, smoothed over a second in the plot."
    )
    parts = [
        html.tag("p", text),
        html.table(("α", "Mean cost"), [(name, f"{mean:.3f}") for name, mean in means.items()]),
        html.image(_cost_figure(records, costs), "Alpha and costs"),
        *plots("FAST-Hex, α free", results["free"]),
    ]
    rows = _claims(records["free"], quiet, means)
    return Section("Tilting rotors", rows, parts, {"mean_cost": means})


def _claims(free: Record, quiet: Record, mean_costs: dict[str, float]) -> list[Row]:
    alpha_deg = np.degrees(np.abs(free.tilt_angles_rad).max())
    position_cm = 100 * np.abs(free.position_error_m).max()
    attitude_deg = np.abs(free.attitude_error_deg).max()
    why_position = _WHY.format(100 * np.abs(quiet.position_error_m).max())
    why_attitude = _WHY.format(np.abs(quiet.attitude_error_deg).max())
    is_cheapest = mean_costs["free"] == min(mean_costs.values())
    return [
        near("FAST-Hex: largest |α|, °", 21.0, alpha_deg, 2.0),
        near("FAST-Hex: largest position error, cm", 9.0, position_cm, 2.0, why_position),
        near("FAST-Hex: largest attitude error, °", 1.0, attitude_deg, 0.5, why_attitude),
        is_true("FAST-Hex: free α has the lowest cost", is_cheapest, "mean stage cost"),
    ]


def _cost_figure(records: dict[str, Record], costs: dict[str, tuple[Array, Array]]) -> Figure:
    figure, axes = panels(4, height=1.6)
    window = np.full(_SMOOTHED_ROWS, 1 / _SMOOTHED_ROWS)
    for name, record in records.items():
        tracking, energy = costs[name]
        axes[0].plot(record.times_s, np.degrees(np.abs(record.tilt_angles_rad)), linewidth=1)
        for panel, cost in zip(axes[1:], (tracking + energy, tracking, energy), strict=True):
            panel.plot(record.times_s, np.convolve(cost, window, "same"), linewidth=1)
    labels = ("|α|, °", "total cost", "tracking cost", "energy cost")
    for panel, label in zip(axes, labels, strict=True):
        panel.set_ylabel(label)
    axes[-1].set_xlabel("time, s")
    legend(axes[0], [f"α {name}" for name in records])
    return figure


def _stage_costs(record: Record) -> tuple[Array, Array]:
    """The tracking and the energy term at each time, for a hover."""
    config, times_s = record.config, record.times_s
    velocities_m_s = np.gradient(record.position_m, times_s, axis=0)
    turns_rad = rotation_between(record.quaternion[:-1], record.quaternion[1:])
    rates_rad_s = turns_rad / np.diff(times_s)[:, None]
    errors = {
        "position": record.position_error_m,
        "velocity": velocities_m_s,
        "acceleration": np.gradient(velocities_m_s, times_s, axis=0),
        "attitude": np.radians(record.attitude_error_deg),
        "body_rate": np.vstack([rates_rad_s, rates_rad_s[-1]]),
    }
    terms = [error**2 @ config[f"controller.weights.{name}"] for name, error in errors.items()]
    hover_n2 = config.platform.weight_n * config.platform.hover_force_n
    excess_n2 = (record.forces_n**2).sum(axis=1) - hover_n2
    return np.sum(terms, axis=0), config["controller.weights.energy"] * excess_n2**2
