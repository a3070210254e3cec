"""An identification flight in simulation, where the right answer is known."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import MravError
from mrav_nmpc_ros.identification.measurements.recording import Recording
from mrav_nmpc_ros.identification.measurements.signals import Series
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference.shapes import build_reference
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop


def rehearse(config: Config) -> tuple[Recording, Array]:
    """Take off and fly `reference.*`. Returns what the sensors saw, and the true matrix."""
    flight = ClosedLoop(config)
    heard: dict[str, list[Array]] = {"pose": [], "esc": []}

    def keep(rows: list[Array], deliver: Callable[..., None], *sample: Array) -> None:
        rows.append(np.hstack(sample))
        deliver(*sample)

    for sensor, rows in heard.items():
        flight.deliver[sensor] = partial(keep, rows, flight.deliver[sensor])
    flight.recording = False
    flight.take_off()
    reference = build_reference(config, flight.pilot.trace().reference_position_m, 0.0)
    flight.pilot.follow(reference)
    flight.pilot.engage()
    flight.run(reference.duration)
    if flight.crashed:
        raise MravError("The simulated vehicle crashed.")

    poses, reports = (Series.of(rows[:, 0], rows[:, 1:]) for rows in map(np.array, heard.values()))
    rotors = config.platform.rotors
    speeds = [Series(reports.times_s, reports.values[:, [index]]) for index in range(len(rotors))]
    angles = Series(reports.times_s, reports.values[:, len(rotors) :])
    data = Recording(speeds, pose=poses, servo_angles=angles)
    axes = zip(rotors, flight.plant.body.rotor_axes_body, strict=True)
    return data, np.column_stack([rotor.wrench(axis) for rotor, axis in axes])
