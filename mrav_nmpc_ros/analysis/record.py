"""A flight as arrays, whether simulated or read from a log."""

from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from typing import Any

import numpy as np
import numpy.typing as npt

from mrav_nmpc_ros.analysis.ending import Ending
from mrav_nmpc_ros.analysis.journal import Journal
from mrav_nmpc_ros.analysis.statuses import Statuses
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.rotations import to_euler
from mrav_nmpc_ros.parameters.config import Config


@dataclass(frozen=True, eq=False)
class Record:
    """One row for each of `times_s`. What the source does not have is NaN."""

    config: Config
    #: "simulation", whose pose and speeds are the true ones, or "log", whose are measured.
    source: str
    times_s: Array
    modes: npt.NDArray[np.str_]
    position_m: Array
    quaternion: Array
    #: What the solver was given, which beyond the leash moves with the vehicle.
    reference_position_m: Array
    reference_quaternion: Array
    #: What was asked for. Errors are from this.
    desired_position_m: Array
    desired_quaternion: Array
    commanded_rad_s: Array
    speeds_rad_s: Array
    tilt_angles_rad: Array
    #: The controller's inputs and their bounds, in N/s.
    force_rates: Array
    lowest_force_rates: Array
    highest_force_rates: Array
    #: How far the plan went beyond a rotor's force bounds.
    slack_n: Array
    #: Why the solver was not given what was asked for; or an empty string.
    departures: npt.NDArray[np.object_]
    #: Time, mode and reason, at each change.
    events: list[tuple[float, str, str]] = field(default_factory=list)
    #: What a reader of its figures must know.
    notes: tuple[str, ...] = ()
    #: These two have times of their own, and stay whole in a part of the record.
    statuses: Statuses | None = None
    journal: Journal = field(default_factory=Journal)
    ending: Ending = field(default_factory=Ending)

    def __len__(self) -> int:
        return len(self.times_s)

    def where(self, keep: Any) -> "Record":
        """The rows that a mask or a slice selects."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
        return replace(self, **{name: array[keep] for name, array in arrays.items()})

    def between(self, start_s: float, end_s: float = np.inf) -> "Record":
        return self.where((self.times_s >= start_s) & (self.times_s <= end_s))

    def departed(self) -> list["Record"]:
        """Each stretch in which the controller left what was asked for, for one reason."""
        changes = np.flatnonzero(self.departures[1:] != self.departures[:-1]) + 1
        return [
            self.where(slice(start, end))
            for start, end in pairwise([0, *changes, len(self)])
            if start < end and self.departures[start]
        ]

    def above_the_floor(self) -> "Record":
        """A descent's reference sinks for ever. Here it stops where the vehicle did, as the floor
        need not be at the height of the take-off."""
        floor_m = np.full((len(self), 3), -np.inf)
        for start, end in stretches(np.isin(self.modes, ("land", "failsafe"))):
            floor_m[start:end, 2] = self.position_m[start:end, 2].min()
        return replace(
            self,
            reference_position_m=np.maximum(self.reference_position_m, floor_m),
            desired_position_m=np.maximum(self.desired_position_m, floor_m),
        )

    @property
    def position_error_m(self) -> Array:
        return self.position_m - self.desired_position_m

    @property
    def attitude_error_deg(self) -> Array:
        """Roll, pitch and yaw, less those that were asked for."""
        error_deg = np.degrees(to_euler(self.quaternion) - to_euler(self.desired_quaternion))
        return (error_deg + 180) % 360 - 180

    @property
    def tilt_deg(self) -> Array:
        return np.degrees(2 * np.arcsin(np.minimum(np.hypot(*self.quaternion[:, 1:3].T), 1)))

    @property
    def known_speeds_rad_s(self) -> Array:
        """Those that were measured, or else those that were commanded."""
        return np.where(np.isfinite(self.speeds_rad_s), self.speeds_rad_s, self.commanded_rad_s)

    @property
    def forces_n(self) -> Array:
        return self.config.platform.actuators.force(self.speeds_rad_s)

    @property
    def rms_error_m(self) -> float:
        """Of the distance from what was asked for."""
        return float(np.linalg.norm(rms(self.position_error_m)))


def stretches(mask: np.ndarray) -> np.ndarray:
    """For each run of true values, its first index and the one after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def rms(values: Array) -> Array:
    return np.sqrt(np.mean(np.square(values), axis=0))
