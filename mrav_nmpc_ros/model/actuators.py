"""Motors and propellers: the thrust law, and the limits that depend on speed."""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np
from numpy.polynomial import polynomial

from mrav_nmpc_ros.arrays import Array, clip

THRUST_TERMS = 5

# The slope of thrust is zero at rest, which would leave a stopped rotor no force rate to restart
# with. Below this share of top speed, the slope is held.
_SLOPE_FLOOR = 0.15


@dataclass(frozen=True, eq=False)
class Actuator:
    """One motor with its propeller and ESC."""

    #: Thrust in N is the sum of `thrust_polynomial[k] * speed**k`, with the speed in rad/s.
    #: Backwards, the thrust and the limits are the mirror image of those forwards.
    thrust_polynomial: Array
    torque_ratio_m: float
    #: Negative for a rotor that turns both ways.
    min_speed_rad_s: float
    max_speed_rad_s: float
    time_constant_s: float
    limit_speeds_rad_s: Array
    max_acceleration_rad_s2: Array
    max_deceleration_rad_s2: Array
    #: None where they are not known.
    diameter_m: float | None = None
    rotor_inertia_kg_m2: float | None = None


class Actuators:
    """All of a vehicle's actuators at once. The last axis of every array runs over rotors."""

    def __init__(self, actuators: Sequence[Actuator]) -> None:
        self._each = actuators
        self.min_speed_rad_s = np.array([a.min_speed_rad_s for a in actuators])
        self.max_speed_rad_s = np.array([a.max_speed_rad_s for a in actuators])
        self.idle_speed_rad_s = np.maximum(self.min_speed_rad_s, 0.0)
        self.is_reversible = self.min_speed_rad_s < 0
        self._any_reverses = bool(self.is_reversible.any())
        self.time_constant_s = np.array([a.time_constant_s for a in actuators])
        self.thrust_polynomials = np.array([a.thrust_polynomial for a in actuators])
        terms = self.thrust_polynomials.T
        self._terms = terms[: np.flatnonzero(terms.any(axis=1))[-1] + 1]
        self._is_quadratic = len(self._terms) == 3 and not self._terms[:2].any()
        self._leading = self._terms[-1].copy()
        # Highest power first, for Horner's rule.
        self._slope_terms = list(polynomial.polyder(self._terms)[::-1])
        self._floor_rad_s = np.maximum(_SLOPE_FLOOR * self.max_speed_rad_s, self.min_speed_rad_s)
        self.min_force_n = self.force(self.min_speed_rad_s)
        self.max_force_n = self.force(self.max_speed_rad_s)

        # The rotors' tables lie end to end, so that one call interpolates them all. Deceleration
        # and acceleration are the two parts of a complex number for the same reason.
        self._table_offsets = np.arange(len(actuators)) * 2 * self.max_speed_rad_s.max()
        speeds, limits = [], []
        for offset, actuator in zip(self._table_offsets, actuators, strict=True):
            table, top = actuator.limit_speeds_rad_s, actuator.max_speed_rad_s
            knots = np.unique([0.0, *table[table < top], top])
            both = -actuator.max_deceleration_rad_s2 + 1j * actuator.max_acceleration_rad_s2
            speeds.append(knots + offset)
            limits.append(np.interp(knots, table, both))
        self._table_speeds, self._table_limits = np.concatenate(speeds), np.concatenate(limits)

    def force(self, speeds_rad_s: Array) -> Array:
        """Thrust in N."""
        if self._is_quadratic:
            return self._leading * speeds_rad_s * np.abs(speeds_rad_s)
        sizes_n = polynomial.polyval(np.abs(speeds_rad_s), self._terms, tensor=False)
        return np.where(speeds_rad_s < 0, -sizes_n, sizes_n)

    def speed(self, forces_n: Array) -> Array:
        """The speeds in rad/s, within range, that give these forces."""
        forces_n = clip(forces_n, self.min_force_n, self.max_force_n)
        sizes_n = np.abs(forces_n)
        if self._is_quadratic:
            speeds = np.sqrt(sizes_n / self._leading)
        else:
            speeds = self.max_speed_rad_s * np.sqrt(sizes_n / self.max_force_n)
            for _ in range(8):
                speeds = clip(speeds, self.idle_speed_rad_s, self.max_speed_rad_s)
                speeds -= (self.force(speeds) - sizes_n) / np.maximum(self._slope(speeds), 1e-12)
        return clip(
            np.where(forces_n < 0, -speeds, speeds), self.min_speed_rad_s, self.max_speed_rad_s
        )

    def force_slope(self, speeds_rad_s: Array) -> Array:
        """df/dw in N/(rad/s), floored near rest."""
        return self._slope(np.maximum(np.abs(speeds_rad_s), self._floor_rad_s))

    def acceleration_limits(self, speeds_rad_s: Array) -> tuple[Array, Array]:
        """The lowest (negative) and highest acceleration at these speeds, in rad/s²."""
        speeds = np.minimum(np.abs(speeds_rad_s), self.max_speed_rad_s)
        limits = np.interp(speeds + self._table_offsets, self._table_speeds, self._table_limits)
        if self._any_reverses:
            limits = np.where(speeds_rad_s < 0, -1j * limits.conjugate(), limits)
        return limits.real, limits.imag

    def force_rate_limits(self, speeds_rad_s: Array) -> tuple[Array, Array]:
        """The paper's bounds on the inputs, (df/dw)·ẇ, in N/s."""
        slope = self.force_slope(speeds_rad_s)
        lowest, highest = self.acceleration_limits(speeds_rad_s)
        return slope * lowest, slope * highest

    def expressions(self, speeds_rad_s: ca.SX) -> list[ca.SX]:
        """`force`, `force_slope` and the two `acceleration_limits`, in CasADi."""
        rows = []
        for index, actuator in enumerate(self._each):
            speed, terms = ca.fabs(speeds_rad_s[index]), self._terms[:, index]
            floored = ca.fmax(speed, self._floor_rad_s[index])
            force = ca.polyval(ca.SX(terms[::-1]), speed)
            slope = ca.polyval(ca.SX(polynomial.polyder(terms)[::-1]), floored)
            knots, within = actuator.limit_speeds_rad_s, ca.fmin(speed, actuator.max_speed_rad_s)
            table = np.array([-actuator.max_deceleration_rad_s2, actuator.max_acceleration_rad_s2])
            limits = ca.SX(table[:, 0])
            for low, high, rise in zip(knots, knots[1:], np.diff(table).T, strict=False):
                limits += ca.DM(rise / (high - low)) * (ca.fmin(ca.fmax(within, low), high) - low)
            if self.is_reversible[index]:
                is_backwards = speeds_rad_s[index] < 0
                force = ca.if_else(is_backwards, -force, force)
                limits = ca.if_else(is_backwards, -limits[::-1], limits)
            rows.append(ca.horzcat(force, slope, limits.T))
        return ca.horzsplit(ca.vertcat(*rows))

    def _slope(self, speeds_rad_s: Array) -> Array:
        slope = self._slope_terms[0]
        if self._is_quadratic:
            return slope * speeds_rad_s
        for term in self._slope_terms[1:]:
            slope = slope * speeds_rad_s + term
        return slope


# What is learned of the motors is three numbers, which are zero for those that are configured.


def lag_factor(motors: ca.SX, excess_speeds: ca.SX) -> ca.SX:
    """The lag over the configured one, for motors that are this much faster than their target."""
    return ca.exp(motors[0] + motors[1] * ca.sign(excess_speeds))


def supply(motors: ca.SX, load: ca.SX) -> ca.SX:
    """The speed reached over the speed asked for, with the rotors giving `load` weights in all."""
    return 1 - motors[2] * (load - 1)
