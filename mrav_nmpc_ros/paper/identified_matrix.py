"""The appendix: the Tilt-Hex hovers better with an identified allocation matrix."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mrav_nmpc_ros.analysis import html
from mrav_nmpc_ros.analysis.plots import BOUND_STYLE, panels
from mrav_nmpc_ros.analysis.record import Record, rms
from mrav_nmpc_ros.identification.allocation.fit import identify_allocation
from mrav_nmpc_ros.identification.allocation.rehearsal import rehearse
from mrav_nmpc_ros.identification.allocation.wrenches import measure_wrenches
from mrav_nmpc_ros.identification.updates import allocation_changes
from mrav_nmpc_ros.paper.claims import Job, Section, is_true
from mrav_nmpc_ros.parameters.config import load_config
from mrav_nmpc_ros.simulation.runner import run_scenario
from mrav_nmpc_ros.simulation.scenario import Scenario

_MISALIGNMENT_DEG = 3.0
_SETTLE_S = 3.0
_MATRICES = ("nominal", "identified")


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each by the matrix that the controller had."""

    #: The Frobenius norm of its error, over that of the true matrix.
    matrix_errors: dict[str, float]
    hovers: dict[str, Record]


def jobs(quick: bool) -> dict[str, Job]:
    excitation_s, hover_s = (20.0, 3.0) if quick else (40.0, 15.0)
    return {"tilt_hex": partial(compare, excitation_s, hover_s)}


def compare(excitation_s: float, hover_s: float, plant: dict[str, Any] | None = None) -> Comparison:
    misaligned = {"simulator.rotor_misalignment_deg": _MISALIGNMENT_DEG}
    nominal = load_config("tilt_hex", misaligned | (plant or {}))
    chirp = {"reference.shape": "excitation", "reference.duration": excitation_s}
    data, truth = rehearse(nominal.with_overrides(chirp))
    fit = identify_allocation(measure_wrenches(data, nominal.platform), nominal.platform)
    configs = nominal, nominal.with_overrides(allocation_changes(nominal, fit))

    hover = {"estimator.disturbances": False, "simulator.start_position": (0.0, 0.0, 2.0)}
    duration_s = _SETTLE_S + hover_s
    nominal_top_n = nominal.platform.actuators.max_force_n
    errors, hovers = {}, {}
    for name, config in zip(_MATRICES, configs, strict=True):
        thrust_scale = config.platform.actuators.max_force_n / nominal_top_n
        error = config.platform.allocation_matrix() * thrust_scale - truth
        errors[name] = float(np.linalg.norm(error) / np.linalg.norm(truth))
        scenario = Scenario(name, config.with_overrides(hover), start="air", duration=duration_s)
        hovers[name] = run_scenario(scenario).record.between(_SETTLE_S)
    return Comparison(errors, hovers)


def evaluate(results: dict[str, Comparison]) -> Section:
    comparison = results["tilt_hex"]
    figures = {
        name: {
            "matrix_error_percent": 100 * comparison.matrix_errors[name],
            "position_rms_mm": 1e3 * record.rms_error_m,
            "attitude_rms_deg": float(np.linalg.norm(rms(record.attitude_error_deg))),
        }
        for name, record in comparison.hovers.items()
    }
    before, after = figures["nominal"], figures["identified"]
    rows = []
    for what, key in (("position", "position_rms_mm"), ("attitude", "attitude_rms_deg")):
        claim = f"Identified matrix: smaller {what} error in hover"
        rows.append(is_true(claim, after[key] < before[key] / 2, "halved"))
    text = (
        f"Each rotor is mounted off by {_MISALIGNMENT_DEG:g}° (one deviation) about two axes. "
        "The matrix is identified from the noisy pose and speeds of one chirp on all six axes. "
        "Both hovers have the default weights, and disturbance estimation off, as in the paper."
    )
    header = ("Matrix", "Off the truth, %", "Position error, RMS, mm", "Attitude error, RMS, °")
    table = [(name, *(f"{value:.3g}" for value in row.values())) for name, row in figures.items()]
    image = html.image(_box_plots(comparison.hovers), "Hover errors with each matrix")
    parts = [html.tag("p", text), html.table(header, table), image]
    return Section("The identified allocation matrix", rows, parts, figures)


def _box_plots(hovers: dict[str, Record]) -> Figure:
    figure, axes = panels(2, height=2.4, share_x=False)
    positions_mm = [1e3 * hovers[matrix].position_error_m for matrix in _MATRICES]
    attitudes_deg = [hovers[matrix].attitude_error_deg for matrix in _MATRICES]
    shown = (
        ("position error, mm", ("x", "y", "z"), positions_mm),
        ("attitude error, °", ("roll", "pitch", "yaw"), attitudes_deg),
    )
    for panel, (label, names, errors) in zip(axes, shown, strict=True):
        panel.boxplot([each[:, axis] for axis in range(3) for each in errors], sym=".")
        panel.set_xticks(range(1, 7), [f"{name}\n{m}" for name in names for m in _MATRICES])
        for place in (2, 4, 6):
            panel.axvspan(place - 0.45, place + 0.45, color="#f6e27f", alpha=0.4)
        panel.axhline(0, **BOUND_STYLE)
        panel.set_ylabel(label)
    figure.suptitle("Tilt-Hex in hover (simulation)", fontsize=11)
    return figure
