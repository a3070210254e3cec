"""Fly this controller against the field, in simulation."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from mrav_nmpc_ros.bench import ellipses, peers
from mrav_nmpc_ros.cli.common import Outcome, add_shared, aligned, overrides_of
from mrav_nmpc_ros.cli.main import run_alone
from mrav_nmpc_ros.errors import InputError, MravError
from mrav_nmpc_ros.simulation.pool import run_all

_INSTALL = "Install RotorPy and RAPTOR with `pip install rotorpy==3.0.0 foundation-policy==1.0.1`."
_FOOTNOTE = "All are simulations. docs/comparisons.md says where the set-ups differ."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "field",
        choices=("ellipses", "peers"),
        help="Sun et al.'s 144 ellipses; or RotorPy's SE(3) controller and RAPTOR, on its plant",
    )
    parser.add_argument(
        "--flights", type=int, help="only this many ellipses, drawn by a fixed seed"
    )
    parser.add_argument(
        "--untuned", action="store_true", help="fly the ellipses with the default settings"
    )
    add_shared(parser, "--set")


def run(arguments: argparse.Namespace) -> Outcome:
    overrides = overrides_of(arguments)
    if arguments.field == "peers":
        return _peers(overrides)
    count = len(ellipses.ELLIPSES) if arguments.flights is None else arguments.flights
    if not 0 < count <= len(ellipses.ELLIPSES):
        raise InputError(f"--flights is {count}: give 1 to {len(ellipses.ELLIPSES)}.")
    return _ellipses(count, overrides if arguments.untuned else ellipses.TUNING | overrides)


def _ellipses(count: int, overrides: dict[str, Any]) -> Outcome:
    ellipses.racer(overrides)  # refuses a wrong setting before any process starts
    drawn = np.random.default_rng(0).permutation(len(ellipses.ELLIPSES))[:count]
    chosen = [ellipses.ELLIPSES[index] for index in sorted(drawn)]
    flights = run_all(partial(ellipses.fly_ellipse, overrides=overrides), chosen, "ellipses")
    each = [("Ellipse", "Feasible", "RMS error, m")] + [
        (
            str(f.ellipse),
            "yes" if f.ellipse.is_feasible else "no",
            f.crash or _metres(f.rms_error_m),
        )
        for f in flights
    ]
    data = {
        "feasible": ellipses.summary(flights, True),
        "infeasible": ellipses.summary(flights, False),
    }
    rows: list[Sequence[str]] = [
        ("", "Flights", "Crashes", "Mean RMS error, m", "Median", "Sun et al.'s mean")
    ]
    for name, found in data.items():
        errors = (_metres(found[key]) for key in ("mean_m", "median_m", "published_mean_m"))
        rows.append((name, str(found["flights"]), str(found["crashes"]), *errors))
    text = "\n\n".join([aligned(each), aligned(rows), _FOOTNOTE])
    return Outcome({**data, "flights": [asdict(flight) for flight in flights]}, text)


def _peers(overrides: dict[str, Any]) -> Outcome:
    names = list(filter(peers.is_installed, peers.CONTROLLERS))
    if not names:
        raise MravError(_INSTALL)
    jobs = [(name, path, overrides) for path in peers.PATHS for name in names]
    errors_m: dict[str, dict[str, float | None]] = {path: {} for path in peers.PATHS}
    for (name, path, _), error_m in zip(jobs, run_all(_fly_peer, jobs, "peers"), strict=True):
        errors_m[path][name] = error_m
    rows = [("RMS error, m", *names)]
    rows += [
        (path, *(_metres(e, "crash") for e in found.values())) for path, found in errors_m.items()
    ]
    notes = [_FOOTNOTE] + [_INSTALL] * (len(names) < len(peers.CONTROLLERS))
    return Outcome({"rms_error_m": errors_m}, "\n\n".join([aligned(rows), *notes]))


def _fly_peer(job: tuple[str, str, dict[str, Any]]) -> float | None:
    return peers.fly_peer(*job)


def _metres(value: float | None, otherwise: str = "-") -> str:
    return otherwise if value is None else f"{value:.3f}"


if __name__ == "__main__":
    sys.exit(run_alone(sys.modules[__name__]))
