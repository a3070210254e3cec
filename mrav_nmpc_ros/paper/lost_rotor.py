"""The Tilt-Hex without its sixth rotor, at two angles β."""

import numpy as np

from mrav_nmpc_ros.analysis import html
from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.model.hover import worst_case_torque_direction
from mrav_nmpc_ros.paper.claims import NO_NOISE, Job, Row, Section, flight, is_true, near, plots
from mrav_nmpc_ros.simulation.runner import Result

_OPPOSITE = 2  # rotor 3
_STEADY_FROM_S = 12.0
_OFF = 0.05  # of the hover force, on average


def jobs(quick: bool) -> dict[str, Job]:
    flights = {}
    for beta_deg in (-25, 0):
        settings = {"platform.ring.beta_deg": beta_deg, "reference.duration": 20 if quick else 30}
        flights[f"{beta_deg}"] = flight("paper_tilt_hex_failed", settings)
        flights[f"{beta_deg} quiet"] = flight("paper_tilt_hex_failed", settings | NO_NOISE)
    return flights


def evaluate(results: dict[str, Result]) -> Section:
    steady = {name: result.record.between(_STEADY_FROM_S) for name, result in results.items()}
    figures = {name: _figures(record) for name, record in steady.items()}
    flew = not any(result.crashed for result in results.values())
    rows: list[Row] = [
        is_true(
            "Rotor 6 lost, β = −25°: settles",
            flew and figures["-25 quiet"]["swing_deg"] < 1.0,
            "swings under ±1° without noise",
        ),
        is_true(
            "Rotor 6 lost, β = 0°: keeps swinging",
            flew and figures["0 quiet"]["swing_deg"] > 3.0,
            "over ±3° without noise",
        ),
        near("Rotor 6 lost, β = 0°: swing in position, ± cm", 2.0, figures["0"]["swing_cm"], 1.0),
        near("Rotor 6 lost, β = 0°: swing in attitude, ± °", 7.5, figures["0"]["swing_deg"], 2.0),
    ]
    for name, label in (("-25", "−25°"), ("0", "0°")):
        is_off = figures[name]["rotor_3_n"] < _OFF * steady[name].config.platform.hover_force_n
        claim = f"Rotor 6 lost, β = {label}: rotor 3 is off"
        rows.append(is_true(claim, is_off, f"mean force under {_OFF:.0%} of hover"))

    direction = worst_case_torque_direction(steady["0"].config.platform, _OPPOSITE)
    text = (
        f"Figures are from {_STEADY_FROM_S:g} s on; a swing is half the range. The torque is "
        "the one that the paper prints, [0.68, 0.39, 0.62] / 250 N·m. Its table of the "
        f"vehicle gives the direction {np.round(direction, 2).tolist()} instead, which "
        "suggests that the spins were swapped."
    )
    header = ("β", "Noise", "Swing, ± cm", "Swing, ± °", "Mean tilt, °", "Rotor 3, N")
    parts = [
        html.tag("p", text),
        html.table(header, [_cells(name, values) for name, values in figures.items()]),
        *plots("Rotor 6 lost, β = −25°", results["-25"]),
        *plots("Rotor 6 lost, β = 0°", results["0"]),
    ]
    return Section("A lost rotor", rows, parts, figures)


def _cells(name: str, figures: dict[str, float]) -> list[str]:
    beta_deg, _, quiet = name.partition(" ")
    noise = "none" if quiet else "the paper's"
    return [f"{beta_deg}°", noise, *(f"{value:.2f}" for value in figures.values())]


def _figures(record: Record) -> dict[str, float]:
    return {
        "swing_cm": float(100 * np.ptp(record.position_m, axis=0).max() / 2),
        "swing_deg": float(np.ptp(record.attitude_error_deg, axis=0).max() / 2),
        "tilt_deg": float(record.tilt_deg.mean()),
        "rotor_3_n": float(record.forces_n[:, _OPPOSITE].mean()),
    }
