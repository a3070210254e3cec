from pathlib import Path

import numpy as np
import pytest
from nodes.harness import LOW_RATE
from support import run_cli

from mrav_nmpc_ros.analysis.log_file import read_log


def test_the_demo_flies_and_leaves_its_files(domain, tmp_path):
    settings = {**LOW_RATE, "simulator.lockstep": True, "reference.chirp_window": [37.0, 41.0]}
    flags = [f"--set={key}={value}" for key, value in settings.items()]
    status, result = run_cli("demo", *flags, "--out", tmp_path)
    assert (status, result["real_time"]) == (0, False)
    assert all(Path(path).is_file() for path in (*result["plots"], result["report"], result["log"]))

    log = read_log(Path(result["log"]), ["imu", "status"])
    assert log.config["simulator.realistic"]
    upward_m_s2 = [imu.linear_acceleration.z for imu in log.topics["imu"].messages]
    assert np.mean(upward_m_s2) == pytest.approx(9.81, abs=0.5)
    assert log.topics["status"].messages[-1].inputs[3].rate == pytest.approx(100, rel=0.1)
