"""Newton-Euler dynamics in CasADi, shared by the controller and the estimator.

The vehicle's numbers are symbols here, so one compiled model serves every vehicle of a `Layout`.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2, Platform

# A disturbance is what the configured model gets wrong. The scales stand for errors in mass and
# inertia; as additive terms, those would destabilise a light vehicle.
THRUST_SCALE = 0
HORIZONTAL_FORCE = slice(1, 3)  # N, world frame
TORQUE = slice(3, 6)  # N·m, body frame
TORQUE_SCALE = slice(6, 9)
NO_DISTURBANCE = (1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0)


@dataclass(frozen=True)
class Layout:
    """What compiled code depends on: the number of rotors, and which servo tilts each."""

    servo_of_rotor: tuple[int | None, ...]

    @staticmethod
    def of(platform: Platform) -> "Layout":
        return Layout(tuple(rotor.servo for rotor in platform.rotors))

    @property
    def rotors(self) -> int:
        return len(self.servo_of_rotor)

    @property
    def servos(self) -> int:
        return len(set(self.servo_of_rotor) - {None})

    @property
    def actuators(self) -> int:
        return self.rotors + self.servos


def body_constants(platform: Platform) -> Array:
    """The numbers that `RigidBody.constants` stands for."""
    inertia = platform.inertia_kg_m2
    gains = [rotor.servo_gain for rotor in platform.rotors]
    matrices = (inertia, np.linalg.inv(inertia), *platform.allocation_terms)
    scalars = [1 / platform.mass_kg, platform.linear_drag_n_s_m]
    return np.concatenate([scalars, gains, *(matrix.ravel("F") for matrix in matrices)])


class RigidBody:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.inverse_mass, self._drag = ca.SX.sym("inverse_mass"), ca.SX.sym("drag")
        self._gains = ca.SX.sym("servo_gain", layout.rotors)
        self._inertia, self._inverse_inertia = ca.SX.sym("J", 3, 3), ca.SX.sym("J_inverse", 3, 3)
        self._allocation = [ca.SX.sym(f"G{term}", 6, layout.rotors) for term in range(3)]
        self.constants = ca.veccat(
            self.inverse_mass,
            self._drag,
            self._gains,
            self._inertia,
            self._inverse_inertia,
            *self._allocation,
        )

    def wrench(self, forces: ca.SX, servo_angles: ca.SX) -> ca.SX:
        """Body force and torque, G(α)·f."""
        constant, cosine, sine = self._allocation
        wrench = ca.SX.zeros(6)
        for i, servo in enumerate(self._layout.servo_of_rotor):
            column = constant[:, i]
            if servo is not None:
                tilt = self._gains[i] * servo_angles[servo]
                column = column + cosine[:, i] * ca.cos(tilt) + sine[:, i] * ca.sin(tilt)
            wrench += column * forces[i]
        return wrench

    def accelerations(
        self, rotation: ca.SX, velocity: ca.SX, body_rate: ca.SX, wrench: ca.SX, disturbance: ca.SX
    ) -> tuple[ca.SX, ca.SX]:
        """Linear acceleration in the world frame, and angular acceleration in the body frame."""
        thrust = rotation @ (disturbance[THRUST_SCALE] * wrench[:3])
        force = thrust + ca.vertcat(disturbance[HORIZONTAL_FORCE], 0) - self._drag * velocity
        torque = disturbance[TORQUE_SCALE] * (wrench[3:] + disturbance[TORQUE])
        torque -= ca.cross(body_rate, self._inertia @ body_rate)
        gravity = ca.vertcat(0, 0, GRAVITY_M_S2)
        return self.inverse_mass * force - gravity, self._inverse_inertia @ torque
