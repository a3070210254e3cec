"""The manual's examples work, and what it names exists."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from support import hovering

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.cli.main import build_parser
from mrav_nmpc_ros.parameters.schema import SCHEMA
from mrav_nmpc_ros.simulation.scenario import load_scenario

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks(page, language):
    return [code for kind, code in FENCED.findall(page.read_text()) if kind == language]


def prose(page):
    return FENCED.sub("", page.read_text())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


def each_page(language=None):
    pages = [page for page in PAGES if not language or blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@each_page()
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target), target.name


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) <= {target for target, _ in links(PAGES[0])}


@each_page()
def test_named_files_exist(page):
    homes = ROOT, ROOT / "mrav_nmpc_ros"
    folders = "|".join(path.name for home in homes for path in home.glob("[a-z]*") if path.is_dir())
    names = re.findall(rf"[` ]((?:{folders})/[\w/]*(?:\.\w+|/))(?=[`\s])", page.read_text())
    written_by_a_run = ("out/", "build/", "flight_logs/")
    for name in names:
        assert name.startswith(written_by_a_run) or any((home / name).exists() for home in homes)


@each_page()
def test_named_parameters_exist(page):
    sections = "|".join({key.split(".")[0] for key in SCHEMA})
    for name in re.findall(rf"`((?:{sections})\.[\w.]*\w)[`:=]", prose(page)):
        is_known = any(f"{key}.".startswith(f"{name}.") for key in SCHEMA)
        assert is_known or name.endswith((".yaml", ".columns", ".outcome")), name


@each_page("bash")
def test_commands_parse(page):
    for line in re.findall(r"^mrav-nmpc ([^>\n]*)", "".join(blocks(page, "bash")), re.MULTILINE):
        words = shlex.split(line, comments=True)
        build_parser(words[0]).parse_args(words)


@each_page("python")
def test_python_runs(page, tmp_path, monkeypatch):
    """A page's blocks run in order. Those that are fragments get two vehicles in a hover."""
    monkeypatch.chdir(tmp_path)
    names = {"mrav": mrav, "np": np}
    if "pilot." in "".join(blocks(page, "python")):
        names |= {"pilot": hovering().pilot, "other_pilot": hovering(height_m=5.0).pilot}
    for code in blocks(page, "python"):
        exec(compile(code, str(page), "exec"), names)
        assert "flight" not in names or names["flight"].outcome in ("flying", "landed")


@pytest.mark.parametrize("name", ["tutorial.md", "simulation.md", "physical-work.md"])
def test_vehicles_and_scenarios_open(name, tmp_path):
    page = ROOT / "docs" / name
    (tmp_path / "push.csv").write_text("".join(blocks(page, "csv")))
    for text in blocks(page, "yaml"):
        is_vehicle = "ros__parameters" in text
        path = tmp_path / ("vehicle.yaml" if is_vehicle else "scenario.yaml")
        path.write_text(text)
        config = mrav.load_config(path) if is_vehicle else load_scenario(path).config
        assert config.platform.rotors
