"""Times `identify allocation` on long logs: python test/measure_long_logs.py"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from flight_logs import write_mcap

from mrav_nmpc_ros import load_config
from mrav_nmpc_ros.identification.allocation.rehearsal import rehearse

ROWS = (250_000, 500_000, 1_000_000)


def write_logs(folder):
    """One simulated flight, over and over. In MCAP, each row is two messages."""
    config = load_config("tilt_hex", {"reference.shape": "excitation"})
    data, _ = rehearse(config)
    speeds = [each.at(data.pose.times_s) for each in data.speeds]
    once = np.hstack([data.pose.values, *speeds])
    header = "t,x,y,z,qw,qx,qy,qz," + ",".join(f"speed_{i} (rad/s)" for i in range(1, 7))
    for count in ROWS:
        times_s, values = 1 + np.arange(count) / 100, np.resize(once, (count, 13))
        table = np.column_stack([times_s, values])
        np.savetxt(folder / f"{count}.csv", table, "%.6f", ",", header=header, comments="")
        write_mcap(folder / f"{count}.mcap", config, times_s, values[:, :7], values[:, 7:])


def main():
    with tempfile.TemporaryDirectory() as folder:
        # In a process of its own, since a child starts with its parent's peak memory.
        subprocess.run([sys.executable, __file__, folder], check=True)
        for name in (f"{count}.{kind}" for kind in ("csv", "mcap") for count in ROWS):
            command = [sys.executable, "-m", "mrav_nmpc_ros.cli.main", "identify", "allocation"]
            command += [f"{folder}/{name}", "--config", "tilt_hex", "--out", folder]
            started_s = time.perf_counter()
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            took_s = time.perf_counter() - started_s
            peak_mb = usage.ru_maxrss / 1024
            print(f"{name:13} {took_s:5.1f} s {peak_mb:5.0f} MB {'FAILED' * bool(status)}")


if __name__ == "__main__":
    if sys.argv[1:]:
        write_logs(Path(sys.argv[1]))
    else:
        main()
