"""A load that the user has announced."""

from dataclasses import dataclass

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2, Platform

_HEAVIEST = 1.5  # of the vehicle's mass: the filter's thrust scale goes no further
_FURTHEST_M = 100.0


@dataclass(frozen=True, eq=False)
class Payload:
    """A point mass, fixed at `position_m` from the centre of mass, or hung from there."""

    mass_kg: float
    position_m: Array
    cable_m: float

    @staticmethod
    def checked(platform: Platform, mass: float, position: ArrayLike, cable: float) -> "Payload":
        try:
            mass_kg, cable_m = float(mass), float(cable)
            position_m = np.array(position, dtype=float).reshape(3)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                "Give a payload's mass in kg, its position as x, y and z in m, and its cable in m."
            ) from None
        most_kg = _HEAVIEST * platform.mass_kg
        if not 0 <= mass_kg <= most_kg:
            raise InputError(f"The payload's mass is {mass_kg:g}: give 0 to {most_kg:.3g} kg.")
        if not (cable_m >= 0 and (np.abs([*position_m, cable_m]) < _FURTHEST_M).all()):
            raise InputError(
                f"The payload's position is {position_m.tolist()} and its cable {cable_m:g}: give "
                f"lengths under {_FURTHEST_M:g} m, and a cable that is not negative."
            )
        return Payload(mass_kg, position_m - platform.center_of_mass_m, cable_m)

    @property
    def fixed_kg(self) -> float:
        return 0.0 if self.cable_m else self.mass_kg

    def wrench(self, up_body: Array) -> Array:
        """Of its weight: a force in the world frame, and a torque in the body's."""
        weight_n = self.mass_kg * GRAVITY_M_S2
        return np.r_[0.0, 0.0, -weight_n, weight_n * np.cross(up_body, self.position_m)]

    def inertia_kg_m2(self, platform: Platform) -> Array:
        """Of the vehicle with it, about each body axis through their common centre of mass."""
        reduced_kg = self.fixed_kg * platform.mass_kg / (self.fixed_kg + platform.mass_kg)
        levers_m2 = self.position_m @ self.position_m - self.position_m**2
        return np.diag(platform.inertia_kg_m2) + reduced_kg * levers_m2


NO_PAYLOAD = Payload(0.0, np.zeros(3), 0.0)
