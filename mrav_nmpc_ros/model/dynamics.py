"""Newton-Euler dynamics in CasADi, with the air and the rotors' inertia. Both solvers and the
estimator share them.

The vehicle's numbers are symbols here, so one compiled model serves every vehicle of a `Layout`.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.air import damping_patterns, rotor_inertias_kg_m2
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2, Platform

# The disturbance is all that may be learned about the body and the air. The scales stand for errors
# in mass and inertia; as additive terms, those would destabilise a light vehicle.
THRUST_SCALE = 0
FORCE = slice(1, 4)  # N, world frame
TORQUE = slice(4, 7)  # N·m, body frame
WRENCH = slice(FORCE.start, TORQUE.stop)
TORQUE_SCALE = slice(7, 10)
THRUST_TILT = slice(10, 12)  # rad, towards body x and y, as when the markers' frame is off
WIND = slice(12, 15)  # m/s, world frame
LINEAR_DRAG = 15
ROTOR_INERTIA = 16  # over `rotor_inertias_kg_m2`
#: As in `platform.air`.
AIR = {
    "rotor_drag": slice(17, 18),
    "inflow": slice(18, 19),
    "flapping": slice(19, 20),
    "lift": slice(20, 21),
    "fuselage_drag": slice(21, 24),
}
NO_DISTURBANCE = (1.0, *[0.0] * 6, 1.0, 1.0, 1.0, *[0.0] * 14)

# Of the damping, what matters: each axis against itself, and the torque from the airspeed.
_DAMPED = ca.Sparsity.diag(6) + ca.Sparsity.rowcol([3, 4, 5], [0, 1, 2], 6, 6)
_CALM_M_S = 0.1  # keeps the airspeed smooth at rest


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


def configured_disturbance(platform: Platform) -> Array:
    """With what the configuration says of the air and the rotors, and nothing else."""
    disturbance = np.array(NO_DISTURBANCE)
    disturbance[LINEAR_DRAG] = platform.linear_drag_n_s_m
    disturbance[ROTOR_INERTIA] = any(r.actuator.rotor_inertia_kg_m2 for r in platform.rotors)
    for name, value in platform.air.items():
        disturbance[AIR[name]] = value
    return disturbance


def body_constants(platform: Platform) -> Array:
    """The numbers that `RigidBody.constants` stands for."""
    inertia = platform.inertia_kg_m2
    gains = [rotor.servo_gain for rotor in platform.rotors]
    hands = np.transpose([r.axis_body * (-1 if r.clockwise else 1) for r in platform.rotors])
    momenta = hands * rotor_inertias_kg_m2(platform) * platform.hover_speeds_rad_s
    levers = np.transpose([np.cross(r.position_body_m, r.axis_body)[:2] for r in platform.rotors])
    across, along = damping_patterns(platform)
    along[3:5, 3:5] = 0.0  # `air` takes that rotor by rotor
    matrices = (inertia, np.linalg.inv(inertia), *platform.allocation_terms, momenta, levers)
    matrices += tuple(pattern[tuple(_DAMPED.get_triplet())] for pattern in (across, along))
    return np.concatenate([[1 / platform.mass_kg], gains, *(m.ravel("F") for m in matrices)])


class RigidBody:
    """A rotor's `spin` is its speed over that at which it gives the hover force."""

    def __init__(self, layout: Layout) -> None:
        self._layout, n = layout, layout.rotors
        self.inverse_mass, self._gains = ca.SX.sym("inverse_mass"), ca.SX.sym("servo_gain", n)
        self._inertia, self._inverse_inertia = ca.SX.sym("J", 3, 3), ca.SX.sym("J_inverse", 3, 3)
        self._allocation = [ca.SX.sym(f"G{term}", 6, n) for term in range(3)]
        self._momenta, self._levers = ca.SX.sym("momenta", 3, n), ca.SX.sym("levers", 2, n)
        self._across, self._along = (ca.SX.sym(name, _DAMPED) for name in ("across", "along"))
        self.constants = ca.veccat(
            *(self.inverse_mass, self._gains, self._inertia, self._inverse_inertia),
            *(*self._allocation, self._momenta, self._levers),
            *(self._across.nz[:], self._along.nz[:]),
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

    def momentum(self, spins: ca.SX, disturbance: ca.SX) -> ca.SX:
        """The rotors' own angular momentum, h."""
        return (disturbance[ROTOR_INERTIA] * self._momenta) @ spins

    def air(
        self, rotation: ca.SX, velocity: ca.SX, body_rate: ca.SX, spins: ca.SX, disturbance: ca.SX
    ) -> ca.SX:
        """The air's force and torque in the body frame."""
        across, along, flapping, lift, fuselage = (disturbance[where] for where in AIR.values())
        airspeed = rotation.T @ (velocity - disturbance[WIND])
        damping = across * self._across + along * self._along
        damping[3, 1] -= flapping
        damping[4, 0] += flapping
        shares = ca.fabs(spins) / spins.numel()
        wrench = -ca.sum1(shares) * (damping @ ca.vertcat(airspeed, body_rate))
        # With two rotors of four at rest, nothing damps a roll about the line through the others.
        wrench[3:5] -= self._levers @ (along * shares * (self._levers.T @ body_rate[:2]))
        speed = ca.sqrt(ca.sumsqr(airspeed) + _CALM_M_S**2)
        wrench[:3] -= (disturbance[LINEAR_DRAG] + fuselage * speed) * airspeed
        wrench[2] += lift * ca.sumsqr(airspeed[:2])
        return wrench

    def specific_force(
        self, rotation: ca.SX, rotors: ca.SX, air: ca.SX, disturbance: ca.SX
    ) -> ca.SX:
        """What an accelerometer at the centre of mass reads."""
        pushed = rotation.T @ disturbance[FORCE]
        return self.inverse_mass * (self._force(rotors, air, disturbance) + pushed)

    def linear(self, rotation: ca.SX, rotors: ca.SX, air: ca.SX, disturbance: ca.SX) -> ca.SX:
        """The acceleration in the world frame, under the wrenches of the rotors and the air."""
        force = rotation @ self._force(rotors, air, disturbance) + disturbance[FORCE]
        return self.inverse_mass * force - ca.vertcat(0, 0, GRAVITY_M_S2)

    def angular(
        self, body_rate: ca.SX, torque: ca.SX, momentum: ca.SX, disturbance: ca.SX
    ) -> ca.SX:
        """J·ω̇ = τ − ω × (J·ω + h). `torque` is the rotors' and the air's, less ḣ."""
        torque += disturbance[TORQUE] - ca.cross(body_rate, momentum)
        torque = disturbance[TORQUE_SCALE] * torque - ca.cross(body_rate, self._inertia @ body_rate)
        return self._inverse_inertia @ torque

    def _force(self, rotors: ca.SX, air: ca.SX, disturbance: ca.SX) -> ca.SX:
        thrust = rotors[:3] + ca.vertcat(disturbance[THRUST_TILT] * rotors[2], 0)
        return disturbance[THRUST_SCALE] * thrust + air[:3]
