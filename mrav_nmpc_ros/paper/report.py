"""Runs every experiment, and writes the page that compares them with the paper."""

from dataclasses import replace
from functools import partial
from typing import Any

from mrav_nmpc_ros.analysis import html
from mrav_nmpc_ros.analysis.metrics import summarise
from mrav_nmpc_ros.paper import chirp, fast_hex, identified_matrix, lost_rotor, steps
from mrav_nmpc_ros.paper.claims import Job, Row, Section, is_true
from mrav_nmpc_ros.simulation.pool import run_all
from mrav_nmpc_ros.simulation.runner import Result

#: Each has `jobs(quick)`, and `evaluate(results)` for what those return.
EXPERIMENTS = (chirp, steps, fast_hex, lost_rotor, identified_matrix)

HEADER = ("Claim", "Paper", "Ours", "Holds", "Tolerance", "Note")
_INTRODUCTION = (
    "D. Bicego, J. Mazzetto, R. Carli, M. Farina and A. Franchi, “Nonlinear Model Predictive "
    "Control with Enhanced Actuator Model for Multi-Rotor Aerial Vehicles with Generic "
    "Designs”. All of our figures are from simulation. The paper's chirps and steps are real "
    "flights."
)
_SLACK_USED_N = 0.001


def run_experiments(quick: bool, realistic: bool = False) -> list[Section]:
    jobs = {
        (module, name): job for module in EXPERIMENTS for name, job in module.jobs(quick).items()
    }
    call = partial(_call, {"simulator.realistic": True} if realistic else {})
    answers = dict(zip(jobs, run_all(call, list(jobs.values()), "paper"), strict=True))
    sections, flights = [], {}
    for module in EXPERIMENTS:
        results = {name: answer for (owner, name), answer in answers.items() if owner is module}
        sections.append(module.evaluate(results))
        experiment = module.__name__.rpartition(".")[2]
        for name, result in results.items():
            if isinstance(result, Result):
                flights[f"{experiment}: {name}"] = result
    if realistic:  # the explanations were found on the plain plant
        sections = [replace(s, rows=[replace(row, note="") for row in s.rows]) for s in sections]
    return [*sections, _constraints(flights)]


def cells(row: Row) -> list[str]:
    def text(value: float | bool) -> str:
        return ("yes" if value else "no") if isinstance(value, bool) else f"{value:.3g}"

    return [row.name, text(row.paper), text(row.ours), text(row.holds), row.tolerance, row.note]


def page(sections: list[Section], quick: bool, realistic: bool = False) -> str:
    rows = [row for section in sections for row in section.rows]
    differing = [index for index, row in enumerate(rows) if not row.holds]
    count = f"{len(rows) - len(differing)} of {len(rows)} claims hold within their tolerance."
    if realistic:
        count += " The plant is the realistic one."
    if quick:
        count += " This is the short form."
    parts = [
        html.tag("p", _INTRODUCTION),
        html.tag("p", count),
        html.table(HEADER, map(cells, rows), differing),
    ]
    for section in sections:
        parts += [html.tag("h2", section.title), *section.parts]
    return html.page("The paper, reproduced in simulation", parts)


def _constraints(flights: dict[str, Result]) -> Section:
    summaries = {name: summarise(result.record) for name, result in flights.items()}
    excess_n_s = max(summary["force_rate_excess_n_s"] for summary in summaries.values())
    slack_n = {
        name: s["max_slack_n"] for name, s in summaries.items() if s["max_slack_n"] > _SLACK_USED_N
    }
    row = is_true("All flights: force rates stay within their bounds", excess_n_s == 0, "exactly")
    text = (
        "The force bounds are soft, and their penalty is quadratic, so a plan that rests on "
        f"a bound passes it by a little. {len(slack_n)} of {len(flights)} flights used over "
        f"{_SLACK_USED_N} N. The command never leaves the speed range."
    )
    slacks = [(name, f"{value:.3g}") for name, value in slack_n.items()]
    table = html.table(("Flight", "Largest slack, N"), slacks)
    return Section("Bounds and slack", [row], [html.tag("p", text), table], {"slack_n": slack_n})


def _call(plant: dict[str, Any], job: Job) -> Any:
    return job(plant)
