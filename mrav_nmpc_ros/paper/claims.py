"""What an experiment is made of: flights to run, and the paper's claims to check on them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from mrav_nmpc_ros.analysis import html
from mrav_nmpc_ros.analysis.plots import flight_figures
from mrav_nmpc_ros.simulation.runner import Result, run_scenario
from mrav_nmpc_ros.simulation.scenario import load_scenario

VEHICLES = {"quadrotor": "Quadrotor", "tilt_hex": "Tilt-Hex"}

NO_NOISE = {
    "simulator.pose.position_noise": 0,
    # Not quite none: at α = 0 the FAST-Hex's cost has a saddle, which something has to tip it off.
    "simulator.pose.velocity_noise": 1e-3,
    "simulator.pose.attitude_noise": 0,
    "simulator.gyro.noise": 0,
}

#: Takes settings of the simulator, which go on top of its own.
Job = Callable[[dict[str, Any]], Any]


@dataclass(frozen=True)
class Row:
    name: str
    paper: float | bool
    ours: float | bool
    holds: bool
    tolerance: str
    #: Why ours differs, where it does not hold.
    note: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    rows: list[Row]
    #: HTML.
    parts: list[str]
    #: Further figures, for --json.
    data: dict[str, Any] = field(default_factory=dict)


def flight(scenario: str, overrides: dict[str, Any] | None = None) -> Job:
    return partial(_fly, scenario, overrides or {})


def near(name: str, paper: float, ours: float, within: float, why: str = "") -> Row:
    holds = bool(abs(ours - paper) <= within)
    note = f"Differs by {ours - paper:+.3g}. {why}" if why and not holds else ""
    return Row(name, paper, float(ours), holds, f"within {within:.3g}", note)


def at_most(name: str, paper: float, ours: float) -> Row:
    return Row(name, paper, float(ours), bool(ours <= paper), "no larger")


def is_true(name: str, ours: Any, test: str, why: str = "") -> Row:
    return Row(name, True, bool(ours), bool(ours), test, "" if ours else why)


def plots(title: str, result: Result) -> list[str]:
    """The tracking plot, with those of the rotors folded under it."""
    figures = flight_figures(result.record.between(0.0))
    figures["tracking"].suptitle(f"{title} (simulation)", fontsize=11)
    tracking, *others = (html.image(figure, f"{title}: {name}") for name, figure in figures.items())
    return [tracking, html.folded(f"{title}: rotor speeds, forces and force rates", others)]


def _fly(scenario: str, overrides: dict[str, Any], plant: dict[str, Any]) -> Result:
    return run_scenario(load_scenario(scenario, overrides | plant))
