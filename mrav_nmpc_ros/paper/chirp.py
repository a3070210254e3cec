"""The chirp, which neither vehicle can fly level."""

from collections.abc import Sequence
from typing import NamedTuple

from mrav_nmpc_ros.analysis import html
from mrav_nmpc_ros.analysis.metrics import summarise
from mrav_nmpc_ros.paper.claims import VEHICLES, Job, Row, Section, at_most, flight, near, plots
from mrav_nmpc_ros.simulation.runner import Result


class _Figures(NamedTuple):
    rms_error_mm: Sequence[float]
    max_error_mm: Sequence[float]
    max_pitch_deg: float
    force_range_n: Sequence[float]


_PUBLISHED = {
    "quadrotor": _Figures((54, 10, 14), (146, 36, 76), 30.4, (1.495, 3.876)),
    "tilt_hex": _Figures((15, 6, 7), (64, 25, 18), 13.3, (0.231, 10.251)),
}
_REACTIVE_TILT_HEX = _Figures((20, 9, 13), (76, 32, 41), 23.2, (1.803, 6.836))


def jobs(quick: bool) -> dict[str, Job]:
    window = {"reference.chirp_window": [40.0, 49.68]} if quick else {}
    flights = {}
    for vehicle in VEHICLES:
        flights[vehicle] = flight(f"paper_{vehicle}_chirp", window)
        flights[f"{vehicle} defaults"] = flight(f"{vehicle}_chirp", window)
    return flights


def evaluate(results: dict[str, Result]) -> Section:
    rows: list[Row] = []
    table, images, data = [], [], {}
    for vehicle, title in VEHICLES.items():
        ours = _figures(results[vehicle])
        defaults = _figures(results[f"{vehicle} defaults"])
        name = f"{title} chirp"
        rows += _claims(name, vehicle, ours)
        if vehicle == "tilt_hex":
            reactive = "Reactive controller, the paper's flight"
            table.append(_cells(title, reactive, _REACTIVE_TILT_HEX))
        table.append(_cells(title, "NMPC, the paper's flight", _PUBLISHED[vehicle]))
        table.append(_cells(title, "The paper's settings, simulated", ours))
        table.append(_cells(title, "Our default settings, simulated", defaults))
        images += plots(name, results[vehicle])
        data[vehicle] = {"paper_settings": ours, "default_settings": defaults}
    header = ("Vehicle", "Controller", "RMS error, mm", "Largest error, mm", "Pitch, °", "Force, N")
    text = (
        "The paper's chirps are real flights, with a cable pulling on the vehicle, so a simulation "
        "should have smaller errors. The flights with our defaults carry 5 % of unknown extra mass."
    )
    parts = [html.tag("p", text), html.table(header, table), *images]
    return Section("The chirp", rows, parts, data)


def _claims(name: str, vehicle: str, ours: _Figures) -> list[Row]:
    paper = _PUBLISHED[vehicle]
    rows = []
    for axis, paper_mm, our_mm in zip("xyz", paper.rms_error_mm, ours.rms_error_mm, strict=True):
        rows.append(at_most(f"{name}: RMS error in {axis}, mm", paper_mm, our_mm))
    pitch = f"{name}: largest pitch, °"
    if vehicle == "quadrotor":  # its pitch follows from the acceleration, and is no error
        return [*rows, near(pitch, paper.max_pitch_deg, ours.max_pitch_deg, 3.0)]
    rows.append(at_most(pitch, paper.max_pitch_deg, ours.max_pitch_deg))
    for index, end in enumerate(("lowest", "highest")):
        paper_n, our_n = paper.force_range_n[index], ours.force_range_n[index]
        rows.append(near(f"{name}: {end} force, N", paper_n, our_n, 0.1 * paper_n + 0.05))
    return rows


def _figures(result: Result) -> _Figures:
    summary = summarise(result.record)
    return _Figures(
        rms_error_mm=[1e3 * error_m for error_m in summary["rms_error_m"]],
        max_error_mm=[1e3 * error_m for error_m in summary["max_error_m"]],
        max_pitch_deg=summary["max_attitude_error_deg"][1],
        force_range_n=summary["force_range_n"],
    )


def _cells(vehicle: str, controller: str, figures: _Figures) -> list[str]:
    def listed(errors_mm: Sequence[float]) -> str:
        return ", ".join(f"{round(error_mm, 1):g}" for error_mm in errors_mm)

    lowest_n, highest_n = figures.force_range_n
    return [
        vehicle,
        controller,
        listed(figures.rms_error_mm),
        listed(figures.max_error_mm),
        f"{figures.max_pitch_deg:.1f}",
        f"{lowest_n:.2f} to {highest_n:.2f}",
    ]
