"""`run_cli` and `run_json` check the keys of every run. Here are the forms that no other test
runs, and the proof that the check can fail."""

import copy
import re
from pathlib import Path

import pytest
from json_keys import check_keys, released
from support import run_cli
from user_files import ROOT

from mrav_nmpc_ros.cli import setup_acados
from mrav_nmpc_ros.cli.identify import _KINDS
from mrav_nmpc_ros.cli.main import COMMANDS

SUBCOMMANDS = [*sorted(COMMANDS.keys() - {"identify"}), *(f"identify {kind}" for kind in _KINDS)]


@pytest.fixture(scope="module")
def campaign():
    return run_cli("campaign", "--flights", 1)[1]


@pytest.mark.parametrize("subcommand", SUBCOMMANDS)
def test_each_subcommand_has_its_keys_listed_and_a_test_that_runs_it(subcommand):
    assert any(form.startswith(subcommand) for form in released())
    words = ", ".join(f'"{word}"' for word in subcommand.split())
    call = re.compile(rf"run_cli\(\s*{words}|run_json\(capsys, tmp_path, {words}")
    assert any(call.search(path.read_text()) for path in ROOT.glob("test/**/test_*.py"))


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda result: result.pop("failures"), r"lost \['failures'\]"),
        (lambda result: result["results"][0].pop("seed"), r"lost \['results.seed'\]"),
        (lambda result: result.update(results=3), "lost .*'results.seed'"),
        (lambda result: result.update(ok=False), r"lost \['error'\]"),
        (lambda result: result.update(more=1), r"add \['more'\]"),
        (lambda result: result["results"][0].update(more=1), r"add \['results.more'\]"),
        (lambda result: result.update(flights={"more": 1}), r"add \['flights.more'\]"),
    ],
)
def test_a_key_that_goes_or_is_added_is_noticed(campaign, change, told):
    change(result := copy.deepcopy(campaign))
    with pytest.raises(AssertionError, match=told):
        check_keys(["campaign"], result)


def test_a_campaign_counts_its_flights(campaign):
    assert (campaign["flights"], campaign["failures"], len(campaign["results"])) == (1, 0, 1)


def test_an_error_has_its_two_keys_alone():
    status, result = run_cli("campaign", "--flights", 0)
    assert (status, list(result), result["ok"]) == (1, ["ok", "error"], False)


def test_sim_names_the_scenario_that_it_shows():
    assert Path(run_cli("sim", "far_goal", "--show")[1]["path"]).name == "far_goal.yaml"


def test_limits_without_a_log_names_its_plan(tmp_path):
    _, result = run_cli("identify", "limits", "--config", "tilt_hex", "--out", tmp_path)
    assert Path(result["ramps"]).is_file()


def test_setup_acados_names_the_installation(monkeypatch):
    monkeypatch.setattr(setup_acados, "install_from_pypi", lambda: None)
    assert Path(run_cli("setup-acados")[1]["acados"], "lib/libacados.so").exists()
