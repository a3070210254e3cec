"""A multirotor of any shape, and its allocation matrix. SI units; the body frame is FLU."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.actuators import Actuator, Actuators

GRAVITY_M_S2 = 9.81


@dataclass(frozen=True, eq=False)
class Servo:
    name: str
    min_angle_rad: float
    max_angle_rad: float
    max_rate_rad_s: float
    time_constant_s: float


@dataclass(frozen=True, eq=False)
class Rotor:
    name: str
    position_body_m: Array
    #: Unit direction of thrust, with its servo at zero.
    axis_body: Array
    clockwise: bool
    actuator: Actuator
    #: Index of the servo that turns the thrust about `servo_axis_body`, by `servo_gain` times
    #: its angle.
    servo: int | None
    servo_axis_body: Array
    servo_gain: float

    def axis_terms(self) -> Array:
        """Rows a, b, c, such that the thrust points along a + b·cos θ + c·sin θ at tilt θ."""
        if self.servo is None:
            return np.array([self.axis_body, np.zeros(3), np.zeros(3)])
        hinge = self.servo_axis_body
        along = hinge * (hinge @ self.axis_body)
        return np.array([along, self.axis_body - along, np.cross(hinge, self.axis_body)])

    def wrench(self, force_body_n: Array) -> Array:
        """Force and torque at the centre of mass. Drag torque opposes the spin."""
        drag_m = self.actuator.torque_ratio_m * (1.0 if self.clockwise else -1.0)
        torque = np.cross(self.position_body_m, force_body_n) + drag_m * force_body_n
        return np.concatenate([force_body_n, torque], axis=-1)


@dataclass(frozen=True, eq=False)
class Platform:
    name: str
    mass_kg: float
    inertia_kg_m2: Array
    linear_drag_n_s_m: float
    rotors: tuple[Rotor, ...]
    servos: tuple[Servo, ...]
    identified_allocation: Array | None
    #: Those of `platform.air` that are known.
    air: Mapping[str, Array]
    #: In the frame that the user gives positions in. Every other position here is from it.
    center_of_mass_m: Array
    tool_m: Array | None

    @property
    def weight_n(self) -> float:
        return self.mass_kg * GRAVITY_M_S2

    @property
    def tip_m(self) -> Array:
        """Where it exerts a force: at its tool, or at its centre of mass if it has none."""
        return np.zeros(3) if self.tool_m is None else self.tool_m

    @property
    def hover_force_n(self) -> float:
        """The weight over the number of rotors: the unit that makes settings fit any vehicle."""
        return self.weight_n / len(self.rotors)

    @cached_property
    def hover_speeds_rad_s(self) -> Array:
        """Those that give `hover_force_n`."""
        return self.actuators.speed(np.full(len(self.rotors), self.hover_force_n))

    @cached_property
    def radius_m(self) -> float:
        """Distance to the furthest rotor."""
        return max(0.01, *(float(np.linalg.norm(rotor.position_body_m)) for rotor in self.rotors))

    @cached_property
    def actuators(self) -> Actuators:
        return Actuators([rotor.actuator for rotor in self.rotors])

    @cached_property
    def servo_range_rad(self) -> Array:
        """Two rows: the lowest and the highest angle of each servo."""
        return np.array([(s.min_angle_rad, s.max_angle_rad) for s in self.servos]).reshape(-1, 2).T

    @cached_property
    def allocation_terms(self) -> Array:
        """Shape (3, 6, n): the constant, cosine and sine parts of the allocation matrix."""
        terms = np.stack([rotor.wrench(rotor.axis_terms()) for rotor in self.rotors], axis=-1)
        if self.identified_allocation is not None:
            terms[0] = self.identified_allocation - terms[1]
        return terms

    @cached_property
    def _fixed_allocation(self) -> Array:
        return self.allocation_terms[0] + self.allocation_terms[1]

    def names_of(self, rotors: Iterable[int]) -> str:
        return " and ".join(self.rotors[rotor].name for rotor in rotors)

    def rotor_tilts(self, servo_angles_rad: Array | None = None) -> Array:
        """Each rotor's tilt in rad."""
        angles = np.zeros(len(self.servos)) if servo_angles_rad is None else servo_angles_rad
        return np.array(
            [0.0 if r.servo is None else r.servo_gain * angles[r.servo] for r in self.rotors]
        )

    def allocation_matrix(self, servo_angles_rad: Array | None = None) -> Array:
        """G, of shape (6, n): body force and torque are G times the rotor forces."""
        if not self.servos:
            return self._fixed_allocation.copy()
        constant, cosine, sine = self.allocation_terms
        tilts = self.rotor_tilts(servo_angles_rad)
        return constant + cosine * np.cos(tilts) + sine * np.sin(tilts)

    def thrust_body_n(self, speeds_rad_s: Array, gains: Array, servo_angles_rad: Array) -> Array:
        """The vector sum of the rotors' forces."""
        forces_n = gains * self.actuators.force(speeds_rad_s)
        return self.allocation_matrix(servo_angles_rad)[:3] @ forces_n
