"""A flight as arrays, whether simulated or read from a log."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import numpy.typing as npt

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
    reference_position_m: Array
    reference_quaternion: Array
    commanded_rad_s: Array
    speeds_rad_s: Array
    tilt_angles_rad: Array
    #: The controller's inputs and their bounds, in N/s.
    force_rates: Array
    lowest_force_rates: Array
    highest_force_rates: Array
    #: How far the plan went beyond a rotor's force bounds.
    slack_n: Array
    #: Time, mode and reason, at each change.
    events: list[tuple[float, str, str]] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.times_s)

    def where(self, keep: Any) -> "Record":
        """The rows that a mask or a slice selects."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
        return replace(self, **{name: array[keep] for name, array in arrays.items()})

    def between(self, start_s: float, end_s: float = np.inf) -> "Record":
        return self.where((self.times_s >= start_s) & (self.times_s <= end_s))

    @property
    def position_error_m(self) -> Array:
        return self.position_m - self.reference_position_m

    @property
    def attitude_error_deg(self) -> Array:
        """Roll, pitch and yaw, less those of the reference."""
        error_deg = np.degrees(to_euler(self.quaternion) - to_euler(self.reference_quaternion))
        return (error_deg + 180) % 360 - 180

    @property
    def tilt_deg(self) -> Array:
        return np.degrees(2 * np.arcsin(np.minimum(np.hypot(*self.quaternion[:, 1:3].T), 1)))

    @property
    def forces_n(self) -> Array:
        return self.config.platform.actuators.force(self.speeds_rad_s)

    @property
    def rms_error_m(self) -> float:
        """Of the distance from the reference."""
        return float(np.linalg.norm(rms(self.position_error_m)))


def rms(values: Array) -> Array:
    return np.sqrt(np.mean(np.square(values), axis=0))
