"""`mrav-nmpc campaign`."""

import argparse
import math
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mrav_nmpc_ros.cli.common import Outcome, add_shared, aligned, output_path
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.simulation.campaign import Failure, Verdict, fly_drawn, wilson_interval
from mrav_nmpc_ros.simulation.families import FAMILIES, GROUPS, draw_scenario
from mrav_nmpc_ros.simulation.pool import run_all
from mrav_nmpc_ros.simulation.scenario import scenario_yaml

_FIGURES = {
    "peak_tilt_deg": "peak tilt, °",
    "height_lost_m": "height lost, m",
    "strayed_m": "strayed, m",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, names = parser.add_argument, [*GROUPS, *FAMILIES]
    add("--flights", type=int, default=200, metavar="N", help="how many to fly in all (200)")
    add("--seed", type=int, default=0, help="the first flight's seed; the others count up (0)")
    text = f"the families of faults, which take turns: {', '.join(names)}"
    add("--family", nargs="+", action="extend", choices=names, metavar="NAME", help=text)
    text = "also fly the same flights with the controller of this other checkout"
    add("--against", type=Path, metavar="FOLDER", help=text)
    text = "write each flight there as a scenario file, and fly none"
    add("--write", type=Path, metavar="FOLDER", help=text)
    add("--processes", type=int, metavar="N", help="how many fly at once (one for each core)")
    add_shared(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    processes, other = arguments.processes, arguments.against
    if arguments.flights < 1 or arguments.seed < 0 or (processes is not None and processes < 1):
        raise InputError("--flights and --processes must be at least 1, and --seed at least 0.")
    families = [f for name in arguments.family or ["all"] for f in GROUPS.get(name, [name])]
    families = [f for f in dict.fromkeys(families) if not (other and f == "solver")]
    if not families:
        raise InputError("--against cannot fly the family solver, whose faults are inside ours.")
    seeds = range(arguments.seed, arguments.seed + arguments.flights)
    flights = [(families[seed % len(families)], seed) for seed in seeds]
    if arguments.write:
        return _write(flights, arguments.write)

    # Theirs goes first, so that a wrong folder is noticed at once.
    fly_theirs = partial(fly_drawn, checkout=other and other.resolve())
    theirs = run_all(fly_theirs, flights, str(other), processes) if other else []
    ours = run_all(fly_drawn, flights, "campaign", processes)
    data: dict[str, Any] = _results(ours) | {"against": _results(theirs) if other else None}
    rates = {"this checkout": data["families"]}
    rates |= {str(other): data["against"]["families"]} if other else {}
    failed = [
        (f"{v.family} {v.seed}", f"{v.vehicle} ({v.faults}): {v.failure}") for v in ours if v.kinds
    ]
    legend = (
        "Simulated. Rates have their 95 % interval. Other figures are the median and the worst."
    )
    text = "\n\n".join(filter(None, [aligned(failed), _table(rates), legend]))
    return Outcome(data, text, f"{len(failed)} of {len(ours)} flights failed." if failed else "")


def _write(flights: list[tuple[str, int]], folder: Path) -> Outcome:
    for scenario in (draw_scenario(*flight) for flight in flights):
        output_path(folder / f"{scenario.name}.yaml").write_text(scenario_yaml(scenario), "utf-8")
    return Outcome(_results([]) | {"against": None}, f"Wrote {len(flights)} to {folder}.")


def _results(verdicts: list[Verdict]) -> dict[str, Any]:
    families = {v.family: [w for w in verdicts if w.family == v.family] for v in verdicts}
    families |= {"all": verdicts} if len(families) > 1 else {}
    return {
        "flights": len(verdicts),
        "failures": sum(bool(verdict.kinds) for verdict in verdicts),
        "families": {name: _summary(own) for name, own in families.items()},
        "results": [asdict(verdict) | {"failure": verdict.failure} for verdict in verdicts],
    }


def _summary(verdicts: list[Verdict]) -> dict[str, Any]:
    counts = {"any": sum(bool(verdict.kinds) for verdict in verdicts)}
    counts |= {kind.value: sum(kind in v.kinds for v in verdicts) for kind in Failure}
    total = len(verdicts)
    rates = {k: {"count": n, "interval": wilson_interval(n, total)} for k, n in counts.items()}
    summary: dict[str, Any] = {"flights": total, "rates": rates}
    for key in _FIGURES:
        known = [x for v in verdicts if math.isfinite(x := getattr(v, key))] or [math.nan]
        summary[key] = {"median": np.median(known), "worst": max(known)}
    return summary


def _table(checkouts: dict[str, dict[str, Any]]) -> str:
    """One column for each checkout. A kind of failure that none of them showed has no row."""
    rows = [["", "", *checkouts]]
    for family in next(iter(checkouts.values())):
        columns = [families[family] for families in checkouts.values()]
        for kind in columns[0]["rates"]:
            if kind == "any" or any(column["rates"][kind]["count"] for column in columns):
                label = [family, "any failure"] if kind == "any" else ["", kind.replace("_", " ")]
                rows.append(label + [_rate(c["flights"], **c["rates"][kind]) for c in columns])
        for key, name in _FIGURES.items():
            if any(math.isfinite(column[key]["median"]) for column in columns):
                rows.append(
                    ["", name, *("{median:.2f}, {worst:.2f}".format(**c[key]) for c in columns)]
                )
    return aligned(rows)


def _rate(total: int, count: int, interval: tuple[float, float]) -> str:
    low, high = (100 * bound for bound in interval)
    return f"{count} of {total}: {100 * count / total:.0f} % ({low:.1f} to {high:.1f})"
