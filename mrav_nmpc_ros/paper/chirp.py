"""The chirp, which neither vehicle can fly level."""

from typing import Any

from mrav_nmpc_ros.analysis import html
from mrav_nmpc_ros.analysis.metrics import summarise
from mrav_nmpc_ros.paper.claims import VEHICLES, Job, Row, Section, at_most, flight, near, plots
from mrav_nmpc_ros.simulation.runner import Result

# RMS and largest position error in mm, largest pitch error in degrees, and force range in N.
_PUBLISHED: dict[str, Any] = {
    "quadrotor": ((54, 10, 14), (146, 36, 76), 30.4, (1.495, 3.876)),
    "tilt_hex": ((15, 6, 7), (64, 25, 18), 13.3, (0.231, 10.251)),
}
_REACTIVE = ((20, 9, 13), (76, 32, 41), 23.2, (1.803, 6.836))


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
        ours, defaults = (_figures(results[name]) for name in (vehicle, f"{vehicle} defaults"))
        rms_mm, _, pitch_deg, forces_n = _PUBLISHED[vehicle]
        name = f"{title} chirp"
        for axis, paper_mm, our_mm in zip("xyz", rms_mm, ours[0], strict=True):
            rows.append(at_most(f"{name}: RMS error in {axis}, mm", paper_mm, our_mm))
        if vehicle == "quadrotor":  # its pitch follows from the acceleration
            rows.append(near(f"{name}: largest pitch, °", pitch_deg, ours[2], 3.0))
        else:  # its pitch is a tracking error
            rows.append(at_most(f"{name}: largest pitch, °", pitch_deg, ours[2]))
            for end, paper_n, our_n in zip(("lowest", "highest"), forces_n, ours[3], strict=True):
                rows.append(near(f"{name}: {end} force, N", paper_n, our_n, 0.1 * paper_n + 0.05))
            table.append(_cells(title, "Reactive controller, the paper's flight", _REACTIVE))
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
    return Section(
        "The chirp", rows, [html.tag("p", text), html.table(header, table), *images], data
    )


def _figures(result: Result) -> tuple[Any, ...]:
    s = summarise(result.record)
    rms_mm, max_mm = ([1e3 * value for value in s[key]] for key in ("rms_error_m", "max_error_m"))
    return rms_mm, max_mm, s["max_attitude_error_deg"][1], s["force_range_n"]


def _cells(vehicle: str, controller: str, figures: tuple[Any, ...]) -> list[str]:
    rms_mm, max_mm, pitch_deg, (lowest_n, highest_n) = figures
    errors = [", ".join(f"{round(value, 1):g}" for value in values) for values in (rms_mm, max_mm)]
    return [vehicle, controller, *errors, f"{pitch_deg:.1f}", f"{lowest_n:.2f} to {highest_n:.2f}"]
