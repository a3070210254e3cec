"""The CPU time of each feature, on a short flight and on a long one: `measure_features.py [NAME…]`.

Each runs in a new process, so its time includes the start of Python and any processes of its own.
"""

import os
import subprocess
import sys
import tempfile

#: A vehicle, and how long it flies a figure-eight on the realistic plant.
FLIGHTS = {"short": ("quadrotor", 20), "long": ("tilt_hex", 300)}
_SCENARIO = """vehicle: {}
land: true
simulator: {{realistic: true}}
reference: {{shape: figure_eight, duration: {}}}
"""
_OBSTACLES = """
def place(step):
    if not step.pilot.obstacles:
        step.pilot.set_obstacles(
            mrav.Obstacle([0.6 * (i % 6) - 1.5, 0.6 * (i // 6) - 1.5, 2.2], 0.1) for i in range({})
        )
mrav.simulate('FLIGHT.yaml', on_step=place)
"""
_START = "mrav.simulate('FLIGHT.yaml', {'reference.duration': 4})"
#: Python if it has brackets, or else the command line. Later ones read what earlier ones wrote.
FEATURES = {
    "import": "mrav.load_config('VEHICLE')",
    "first start": f"import os; os.environ['MRAV_NMPC_CACHE'] = 'FLIGHT_cache'; {_START}",
    "later start": _START,
    "simulate": "mrav.simulate('FLIGHT.yaml')",
    **{f"obstacles {count}": _OBSTACLES.format(count) for count in (1, 4, 32)},
    "sim": "sim FLIGHT.yaml",
    "sim --log": "sim FLIGHT.yaml --log",
    "read_log": "mrav.read_log('out/FLIGHT.mcap')",
    "export": "export out/FLIGHT.mcap",
    "report": "report out/FLIGHT.mcap",
    "replay": "replay out/FLIGHT.mcap",
    "identify flight": "identify flight out/FLIGHT.mcap",
    "identify allocation": "identify allocation out/FLIGHT.mcap",
    "check --no-flight": "check VEHICLE --no-flight",
    "check": "check VEHICLE",
}


def cpu_time_s(text, folder):
    if "(" in text:
        words = ["-c", f"import mrav_nmpc_ros as mrav\n{text}"]
    else:
        words = ["-m", "mrav_nmpc_ros.cli.main", *text.split()]
    before = os.times()
    done = subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return sum(os.times()[2:4]) - sum(before[2:4])


def main(names):
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print(f"{'':20}", *(f"{vehicle}, {seconds} s" for vehicle, seconds in FLIGHTS.values()))
    with tempfile.TemporaryDirectory() as folder:
        for flight, settings in FLIGHTS.items():
            with open(f"{folder}/{flight}.yaml", "w") as file:
                file.write(_SCENARIO.format(*settings))
        for name in names or FEATURES:
            texts = [
                FEATURES[name].replace("FLIGHT", flight).replace("VEHICLE", vehicle)
                for flight, (vehicle, _) in FLIGHTS.items()
            ]
            print(f"{name:20}", *(f"{cpu_time_s(t, folder):13.1f} s" for t in texts), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
