"""Small things that several test files use."""

import contextlib
import io
import json

import numpy as np
from json_keys import check_keys

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.cli.main import main
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop
from mrav_nmpc_ros.simulation.runner import run_scenario
from mrav_nmpc_ros.simulation.scenario import load_scenario

LEVEL = (1.0, 0.0, 0.0, 0.0)
PAPER_VEHICLES = ("quadrotor", "tilt_hex", "fast_hex", "tilt_hex_failed")


def fly(scenario, overrides=None):
    result = run_scenario(load_scenario(scenario, overrides))
    assert not result.crashed
    return result


def hovering(preset="quadrotor", overrides=None, height_m=3.0):
    settings = {"simulator.start_position": [0, 0, height_m], **(overrides or {})}
    flight = ClosedLoop(mrav.load_config(preset, settings))
    flight.start_in_air()
    flight.run(1.0)
    return flight


def velocities(record):
    return np.gradient(record.position_m, record.times_s, axis=0)


def speeds(record):
    return np.linalg.norm(velocities(record), axis=1)


def run_cli(*arguments, is_whole=True):
    """The exit status, and what --json printed. Its keys must be the released ones."""
    with contextlib.redirect_stdout(io.StringIO()) as output:
        status = main([*map(str, arguments), "--json"])
    result = json.loads(output.getvalue())
    check_keys(arguments, result, is_whole)
    return status, result
