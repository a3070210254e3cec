import pytest
from support import run_cli

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros import load_config
from mrav_nmpc_ros.files.shipped import shipped_names
from mrav_nmpc_ros.paper import report as paper
from mrav_nmpc_ros.paper.claims import Row, Section
from mrav_nmpc_ros.simulation.scenario import SCENARIO_FOLDER, load_scenario


def test_every_shipped_scenario_loads_and_says_what_it_is():
    assert all(load_scenario(name).description for name in shipped_names(SCENARIO_FOLDER))


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("duration: 3", "vehicle is missing"),
        ("vehicle: quadrotor\nduraton: 3", "Did you mean duration"),
        ("vehicle: quadrotor\nformat_version: 9", "format_version is 9"),
        ("vehicle: quadrotor\nsimulator: {mass_scal: 2}", "simulator.mass_scale"),
        ("vehicle: quadrotor\nevents: [{command: land}]", "event 1: at is missing"),
        ("vehicle: quadrotor\nevents: [{at: 1}]", "does nothing"),
        (
            "vehicle: quadrotor\nevents: [{at: 1, set: {platform.mass: 2}}]",
            "platform.mass is fixed",
        ),
        (
            "vehicle: quadrotor\nevents: [{at: 1, ramp: 1, set: {simulator.stopped_rotors: left}}]",
            "cannot ramp",
        ),
    ],
)
def test_a_bad_scenario_is_refused(tmp_path, text, told):
    (tmp_path / "s.yaml").write_text(text)
    with pytest.raises(mrav.ConfigError, match=told):
        load_scenario(tmp_path / "s.yaml")


def test_sim_flies_a_vehicle_beside_the_scenario_and_keeps_users_text_as_text(tmp_path):
    (tmp_path / "mine.yaml").write_text(
        mrav.load_config("quadrotor", {"platform.name": "<b>$\\x$"}).to_yaml()
    )
    (tmp_path / "s.yaml").write_text(
        "vehicle: mine.yaml\ndescription: <script>\nduration: 1\nland: true"
    )
    status, result = run_cli("sim", tmp_path / "s.yaml", "--out", tmp_path)
    assert (status, result["mode"], result["crashed"]) == (0, "disarmed", False)
    page = (tmp_path / "s.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<b>" not in page


def test_sim_fails_when_the_vehicle_crashes(tmp_path):
    (tmp_path / "s.yaml").write_text("vehicle: quadrotor\nevents: [{at: 0.5, command: kill}]")
    status, result = run_cli("sim", tmp_path / "s.yaml", "--out", tmp_path)
    assert (status, result["ok"], result["crashed"]) == (1, False, True)


def test_the_short_form_of_the_paper(tmp_path):
    status, result = run_cli("paper", "--quick", "--out", tmp_path)
    rows = {row["name"]: row for row in result["rows"]}
    assert status == 0
    assert {name for name, row in rows.items() if not row["holds"]} <= {
        "Quadrotor steps, ρ = 1: largest pitch, °",
        "Tilt-Hex steps, ρ = 1.75: unstable",
        "FAST-Hex: largest attitude error, °",
    }
    assert rows["FAST-Hex: largest |α|, °"]["ours"] == pytest.approx(21, abs=2)
    page = (tmp_path / "paper.html").read_text()
    assert page.count('src="data:image/png') == page.count("src=") > 20


def test_the_paper_flies_the_realistic_plant_on_request(monkeypatch):
    def section(results):
        row = Row("claim", True, False, False, "", note="found on the plain plant")
        return Section("one", [row], [], {"is_real": results["job"]})

    class Experiment:
        __name__, evaluate = "experiment", staticmethod(section)

        def jobs(self, quick):
            return {"job": lambda plant: load_config("quadrotor", plant)["simulator.realistic"]}

    monkeypatch.setattr(paper, "EXPERIMENTS", [Experiment()])
    monkeypatch.setattr(paper, "run_all", lambda work, jobs, _: list(map(work, jobs)))
    monkeypatch.setattr(paper, "_constraints", lambda _: None)
    for realistic in (False, True):
        first = paper.run_experiments(True, realistic)[0]
        assert first.data == {"is_real": realistic}
        assert bool(first.rows[0].note) != realistic


def test_a_file_in_place_of_the_output_folder_is_named_and_kept(tmp_path):
    (tmp_path / "out").write_text("mine")
    status, result = run_cli("sim", "far_goal", "--out", tmp_path / "out")
    assert (status, (tmp_path / "out").read_text()) == (1, "mine")
    assert "is a file, not a folder" in result["error"]
