"""The FAST-Hex in a side force, with its tilt angle α free and fixed."""

import numpy as np

from mrav_nmpc_ros.analysis import html
from mrav_nmpc_ros.analysis.plots import legend, panels
from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.rotations import rotation_between
from mrav_nmpc_ros.paper.claims import NO_NOISE, Job, Section, flight, is_true, near, plots
from mrav_nmpc_ros.simulation.runner import Result

_WHY = "The rest is due to noise, whose size the paper leaves ambiguous. Without any, it is {:.2f}."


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
    means = {name: float(np.add(*parts).mean()) for name, parts in costs.items()}
    free = records["free"]
    rows = [
        near("FAST-Hex: largest |α|, °", 21.0, np.degrees(np.abs(free.tilt_angles_rad).max()), 2.0),
        near(
            "FAST-Hex: largest position error, cm",
            9.0,
            100 * np.abs(free.position_error_m).max(),
            2.0,
            _WHY.format(100 * np.abs(quiet.position_error_m).max()),
        ),
        near(
            "FAST-Hex: largest attitude error, °",
            1.0,
            np.abs(free.attitude_error_deg).max(),
            0.5,
            _WHY.format(np.abs(quiet.attitude_error_deg).max()),
        ),
        is_true(
            "FAST-Hex: free α has the lowest cost",
            min(means, key=means.__getitem__) == "free",
            "mean stage cost",
        ),
    ]

    figure, axes = panels(4, height=1.6)
    for name, record in records.items():
        tracking, energy = costs[name]
        axes[0].plot(record.times_s, np.degrees(np.abs(record.tilt_angles_rad)), linewidth=1)
        for panel, cost in zip(axes[1:], (tracking + energy, tracking, energy), strict=True):
            panel.plot(record.times_s, np.convolve(cost, np.full(100, 0.01), "same"), linewidth=1)
    for panel, label in zip(
        axes, ("|α|, °", "total cost", "tracking cost", "energy cost"), strict=True
    ):
        panel.set_ylabel(label)
    axes[-1].set_xlabel("time, s")
    legend(axes[0], [f"α {name}" for name in records])
    text = (
        "The force rises from 10 s to 3 N at 20 s, and is gone at 30 s. Costs are the "
        "paper's stage cost at the true state, smoothed over a second in the plot."
    )
    table = html.table(("α", "Mean cost"), [(name, f"{mean:.3f}") for name, mean in means.items()])
    parts = [
        html.tag("p", text),
        table,
        html.image(figure, "Alpha and costs"),
        *plots("FAST-Hex, α free", results["free"]),
    ]
    return Section("Tilting rotors", rows, parts, {"mean_cost": means})


def _stage_costs(record: Record) -> tuple[Array, Array]:
    """The tracking and the energy term at each time, for a hover."""
    config, times_s = record.config, record.times_s
    velocity = np.gradient(record.position_m, times_s, axis=0)
    rate = (
        rotation_between(record.quaternion[:-1], record.quaternion[1:]) / np.diff(times_s)[:, None]
    )
    errors = {
        "position": record.position_error_m,
        "velocity": velocity,
        "acceleration": np.gradient(velocity, times_s, axis=0),
        "attitude": np.radians(record.attitude_error_deg),
        "body_rate": np.vstack([rate, rate[-1]]),
    }
    tracking = np.sum(
        [error**2 @ config[f"controller.weights.{name}"] for name, error in errors.items()], axis=0
    )
    excess = (record.forces_n**2).sum(
        axis=1
    ) - config.platform.weight_n * config.platform.hover_force_n
    return tracking, config["controller.weights.energy"] * excess**2
