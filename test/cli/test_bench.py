import json

from support import run_cli

from mrav_nmpc_ros.bench import autopilot, replay, solvers
from mrav_nmpc_ros.cli import bench
from mrav_nmpc_ros.solver.acados import AcadosSolver


def test_the_solver_benchmarks_write_what_they_print(tmp_path, monkeypatch):
    """Cut down to a few cycles, and to one QP solver of acados."""

    class OneBuild(AcadosSolver):
        def __init__(self, config, _, __, terms=()):
            super().__init__(config, terms=terms)

    def few_cycles(config):
        flight, references = whole_flight(config)
        return flight, [(reference, 10) for reference, _ in references]

    def one_size(*_):
        figures = solvers.bench_growth([10], [])["horizon"]
        return {"horizon": figures, "rotors": figures}

    whole_flight = replay.flight_with_steps
    for module in (autopilot, replay, solvers):
        monkeypatch.setattr(module, "flight_with_steps", few_cycles)
    for module in (autopilot, solvers):
        monkeypatch.setattr(module, "AcadosSolver", OneBuild)
    monkeypatch.setattr(bench, "_PRESETS", ["quadrotor"])
    monkeypatch.setattr(bench, "bench_growth", one_size)
    monkeypatch.setitem(replay._EIGHT, "reference.duration", 4.0)
    parts = "solver", "limits", "growth", "partial"
    _, result = run_cli("bench", "--only", *parts, "--runs", 1, "--out", tmp_path)
    assert result == {"ok": True, **json.loads((tmp_path / "bench.json").read_text())}


def test_the_longest_step_is_reported_beside_the_median(tmp_path, monkeypatch):
    monkeypatch.setattr(bench, "FLIGHTS", ["pose_lost"])
    _, result = run_cli("bench", "--only", "worst", "--runs", "1", "--out", tmp_path)
    figures = result["worst_cycle"]["pose_lost"]
    assert figures["worst_step_us"] > figures["median_step_us"] > 0
    assert figures["worst_live_change_us"] > 0
