"""Run it to write the table of `safety/reactions.py` into docs/safety.md."""

import re
from importlib import import_module
from pathlib import Path

from mrav_nmpc_ros.safety import phases
from mrav_nmpc_ros.safety.reactions import TABLE

PAGE = Path(__file__).parents[1] / "docs/safety.md"
_HEAD = "| Guard | Finds | While | Reaction |\n|---|---|---|---|\n"
_GROUPS = {
    phases.ARMED: "armed",
    phases.ARMED - phases.BLIND - {phases.Phase.ABORTING}: "armed, and not blind yet",
    phases.FLYING: "in flight",
    phases.FLYING - {phases.Phase.CHECKING}: "in flight, after the check",
    phases.LANDING: "landing",
    phases.CRUISING | phases.LANDING: "in flight, with a pose",
    phases.CRUISING: "in flight, until it descends",
}


def _line(row):
    finds = import_module(f"mrav_nmpc_ros.safety.guards.{row.guard}").__doc__.splitlines()[0]
    names = (phase.name.lower().replace("_", " ") for phase in phases.Phase if phase in row.phases)
    during = _GROUPS.get(frozenset(row.phases)) or ", ".join(names)
    return f"| `{row.guard}` | {finds} | {during} | {row.reaction.__doc__.splitlines()[0]} |\n"


def page():
    table = _HEAD + "".join(map(_line, TABLE))
    text, found = re.subn(re.escape(_HEAD) + r"(\|.*\n)*", lambda _: table, PAGE.read_text())
    assert found == 1
    return text


if __name__ == "__main__":
    PAGE.write_text(page())
