"""Times a whole cycle of this checkout against another's, in turns: `measure_cycle.py OTHER`.

Both fly the ideal plant, which every release has: a plant that does more between the cycles leaves
the caches colder. A checkout that can use an accelerometer gets one.
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

_WORKER = """
import itertools, sys
from mrav_nmpc_ros.bench.autopilot import _timed_cycles
from mrav_nmpc_ros.parameters.config import load_config
from mrav_nmpc_ros.errors import ConfigError
try:
    plant = {"simulator.realistic": False, "simulator.accelerometer.enabled": True}
    config = load_config(sys.argv[1], plant)
except ConfigError:
    config = load_config(sys.argv[1])
cycles = _timed_cycles(config, prepares=False)
for _ in sys.stdin:
    print(*(time_s for time_s, _ in itertools.islice(cycles, 50)), flush=True)
"""


def ratio(preset, other):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", _WORKER, preset]
    workers = [
        subprocess.Popen(command, cwd=root, env={**os.environ, "PYTHONPATH": root}, **pipes)
        for root in (str(Path(__file__).resolve().parents[1]), os.path.abspath(other))
    ]
    times_s = [], []
    for _ in range(60):
        for worker, own_s in zip(workers, times_s, strict=True):
            print(file=worker.stdin, flush=True)
            own_s += map(float, worker.stdout.readline().split())
    for worker in workers:
        worker.communicate()
    ours_us, theirs_us = (1e6 * np.median(own_s) for own_s in times_s)
    return f"{preset}: {ours_us:.0f} µs against {theirs_us:.0f} µs, {ours_us / theirs_us:.3f}"


if __name__ == "__main__":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # cores differ in speed
    for preset in ("quadrotor", "tilt_hex") * 3:
        print(ratio(preset, sys.argv[1]))
