"""An identification flight in simulation, where the right answer is known."""

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import MravError
from mrav_nmpc_ros.identification.measurements.recording import Recording
from mrav_nmpc_ros.identification.measurements.signals import Series
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference.shapes import build_reference
from mrav_nmpc_ros.simulation.closed_loop import ClosedLoop
from mrav_nmpc_ros.simulation.plant import Plant
from mrav_nmpc_ros.simulation.sensors import Sample


class _LoggedPlant(Plant):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.samples: list[Sample] = []

    def advance_to(self, time_s: float) -> list[Sample]:
        arrived = super().advance_to(time_s)
        self.samples += arrived
        return arrived

    def logged(self, sensor: str) -> Series:
        own = [sample for sample in self.samples if sample.sensor == sensor]
        values = np.array([np.hstack(sample.values) for sample in own])
        return Series.of(np.array([sample.stamp_s for sample in own]), values)


def rehearse(config: Config) -> tuple[Recording, Array]:
    """Take off and fly `reference.*`. Returns what the sensors saw, and the true matrix."""
    flight = ClosedLoop(config)
    flight.plant = plant = _LoggedPlant(config)
    flight.recording = False
    flight.take_off()
    reference = build_reference(config, flight.pilot.trace().reference_position_m, 0.0)
    flight.pilot.follow(reference)
    flight.pilot.engage()
    flight.run(reference.duration)
    if flight.crashed:
        raise MravError("The simulated vehicle crashed.")

    rotors, reports = config.platform.rotors, plant.logged("esc")
    speeds = [Series(reports.times_s, reports.values[:, [index]]) for index in range(len(rotors))]
    angles = Series(reports.times_s, reports.values[:, len(rotors) :])
    data = Recording(speeds, pose=plant.logged("pose"), servo_angles=angles)
    axes = zip(rotors, plant.body.rotor_axes_body, strict=True)
    return data, np.column_stack([rotor.wrench(axis) for rotor, axis in axes])
