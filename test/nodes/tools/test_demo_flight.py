from pathlib import Path

from nodes.harness import LOW_RATE
from support import run_cli


def test_the_demo_flies_and_leaves_its_files(domain, tmp_path):
    settings = {**LOW_RATE, "simulator.lockstep": True, "reference.chirp_window": [37.0, 41.0]}
    flags = [f"--set={key}={value}" for key, value in settings.items()]
    status, result = run_cli("demo", *flags, "--out", tmp_path)
    assert (status, result["real_time"]) == (0, False)
    assert all(Path(path).is_file() for path in (*result["plots"], result["report"], result["log"]))
