"""Flies the realistic plant, and keeps what a recorder would have heard."""

from collections import defaultdict

import numpy as np

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.flight.outputs import Mode
from mrav_nmpc_ros.reference.shapes import build_reference
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop


def sensed_flight(vehicle, settings):
    """Take-off, the reference and landing: rows of a stamp and values by sensor, and the flight."""
    config = mrav.load_config(vehicle, {"simulator.realistic": True, **settings})
    flight, rows = ClosedLoop(config), defaultdict(list)
    flight.recording = False

    def listen(name, deliver):
        def heard(stamp_s, *values):
            rows[name].append(np.hstack([stamp_s, *values]))
            return deliver(stamp_s, *values)

        return heard

    flight.deliver = {name: listen(name, deliver) for name, deliver in flight.deliver.items()}
    flight.plant.motors.command = listen("command", flight.plant.motors.command)
    flight.take_off()
    reference = build_reference(config, flight.pilot.trace().reference_position_m.copy(), 0.0)
    flight.pilot.follow(reference)
    flight.pilot.engage()
    flight.run(reference.duration)
    flight.pilot.land()
    assert flight.run(30.0, until=Mode.DISARMED)
    assert not flight.crashed
    return {name: np.array(each) for name, each in rows.items()}, flight


def write_table(path, named):
    """A CSV with a row for each stamp, from column names to rows of a stamp and their values."""
    stamps_s = np.unique(np.concatenate([rows[:, 0].round(6) for rows in named.values()]))
    parts = [stamps_s[:, None]]
    for rows in named.values():
        parts.append(np.full((len(stamps_s), rows.shape[1] - 1), np.nan))
        parts[-1][stamps_s.searchsorted(rows[:, 0].round(6))] = rows[:, 1:]
    header = ",".join(["t", *named])
    np.savetxt(path, np.hstack(parts), "%.7g", ",", header=header, comments="")
    return path
