"""How the air turns a typical vehicle as it leaves the ground.

The lower rotors gain more from ground effect, which acts as a spring. On a vehicle of 100 g, that
is as strong as the wobble of the take-off check.
"""

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.air import damping_patterns, diameters_m, typical_air
from mrav_nmpc_ros.model.hover import Hover
from mrav_nmpc_ros.model.platform import Platform

# At rest, in the vehicle's radii: the height of its centre, and the least of a rotor's.
_STANDING, _CLEARANCE = 0.4, 0.08


class NearGround:
    """`levers` is the angular acceleration per hover force, of shape (3, n)."""

    def __init__(self, platform: Platform, hover: Hover, levers: Array) -> None:
        x_m, y_m, z_m = np.transpose([rotor.position_body_m for rotor in platform.rotors])
        radius_m, air = platform.radius_m, typical_air(platform)
        self._standing_m = z_m + max(_STANDING * radius_m, _CLEARANCE * radius_m - z_m.min())
        self._raised_m_rad = np.c_[y_m, -x_m, np.zeros_like(z_m)]
        self._radii_m = diameters_m(platform) / 2
        self._tilting_rad_s2 = levers * [[1], [1], [0]] * hover.forces_n / platform.hover_force_n
        across, along = damping_patterns(platform)
        damping = (air["rotor_drag"] * across + air["inflow"] * along)[3:, 3:]
        self._damping_per_s = np.linalg.solve(platform.inertia_kg_m2, damping)

    def turning_rad_s2(self, risen_m: float, turn_rad: Array, rate_rad_s: Array) -> Array:
        """By Cheeseman and Bennett's ground effect, which holds down to half a rotor's radius."""
        heights_m = self._standing_m + risen_m + self._raised_m_rad @ turn_rad
        image = (self._radii_m / (4 * np.maximum(heights_m, self._radii_m / 2))) ** 2
        return self._tilting_rad_s2 @ (image / (1 - image)) - self._damping_per_s @ rate_rad_s
