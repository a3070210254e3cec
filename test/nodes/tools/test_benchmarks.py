from functools import cache

import pytest
from support import run_cli

from mrav_nmpc_ros.errors import MravError
from mrav_nmpc_ros.native.cache import cache_folder
from mrav_nmpc_ros.nodes.tools import benchmarks
from mrav_nmpc_ros.nodes.tools.processes import NodeProcesses


def test_the_ros_benchmark_gives_its_figures(domain, tmp_path, monkeypatch):
    """Cut down so that nothing has to fly in real time, or to compile."""
    measure_rate = benchmarks.bench_rate
    rate = cache(lambda: measure_rate("tilt_hex", 100.0, 1.0))
    warm = {"MRAV_NMPC_CACHE": str(cache_folder())}
    monkeypatch.setattr(benchmarks, "bench_rate", lambda *_: rate())
    monkeypatch.setattr(benchmarks, "_is_tracking", bool)
    monkeypatch.setattr(benchmarks, "_latencies_s", lambda *_: [0.001])
    monkeypatch.setattr(benchmarks, "_TURNS", 1)
    monkeypatch.setattr(benchmarks, "NodeProcesses", lambda folder, *_: NodeProcesses(folder, warm))
    monkeypatch.setattr(NodeProcesses, "keep_cores_awake", lambda _: None)
    status, result = run_cli("bench", "--only", "ros", "--out", tmp_path)
    assert status == 0
    assert result["ros"]["rate"]["250"]["rate_hz"] > 0
    assert result["ros"]["start"]["later_s"] > 0


def test_a_flight_that_does_not_start_is_reported_as_that(tmp_path, monkeypatch):
    monkeypatch.setattr(benchmarks, "_PATIENCE_S", -1.0)
    monkeypatch.setattr(benchmarks, "spin_for", lambda *_: None)
    with NodeProcesses(tmp_path) as processes:
        processes._spawn("idle_0", ["sleep", "60"])
        (tmp_path / "idle_0.log").unlink()  # as `keep_cores_awake` does, on a virtual machine
        with pytest.raises(MravError, match="did not start"):
            benchmarks._spin_until(None, processes, lambda: False)
