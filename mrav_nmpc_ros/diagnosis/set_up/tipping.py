"""How a vehicle leans as it comes off the ground: with reason, or against its commands."""

import math
from typing import NamedTuple

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.hover import Hover
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2

_BLOWN_M, _MOST_WINDWARD_RAD = 0.15, math.radians(20)
_LEANING_RAD, _AHEAD_S = math.radians(4.5), 0.12
_YAWED_RAD = 0.6, 1.0  # no wind yaws it this far; miswired tilted rotors do, and push it too
_LEG_RADII = 0.75  # how far out the legs are taken to be
_USUAL_RADIUS_M = 0.25  # a smaller vehicle turns faster, by the root of its size


class Lean(NamedTuple):
    """All but `windward_rad` leave out the lean of its hover, and that against a wind."""

    tilt_rad: float = 0.0
    #: The tilt that it is heading for.
    coming_tilt_rad: float = 0.0
    #: How fast the tilt grows, as for a vehicle of the usual size; and whether ever faster.
    rate_rad_s: float = 0.0
    is_speeding_up: bool = False
    #: The commands' torque against it, in hover forces on every rotor. Zero unless they have been
    #: against it for longer than any delay.
    resisted: float = 0.0
    #: The rotor that would tip it this way by pushing down.
    lowest_rotor: int = 0
    #: From 0 to 1, how sure it is of a wind; and how far it leans against that.
    windy: float = 0.0
    windward_rad: float = 0.0
    #: Whether it has risen by more than tipping over a leg would lift it.
    is_clear: bool = False


class Tipping:
    """For one take-off. `levers` is the angular acceleration per hover force, of shape (3, n)."""

    def __init__(self, hover: Hover, levers: Array, radius_m: float, quaternion: Array) -> None:
        self._up_body, self._levers, self._start = hover.up_body, levers[:2], quat2mat(quaternion)
        self._ways, self._leg_m = hover.ways, _LEG_RADII * radius_m
        self._pace = min(math.sqrt(radius_m / _USUAL_RADIUS_M), 1.0)
        self._own_m_s, self._own_m, self._blown_m = np.zeros((3, 2))

    def update(
        self,
        step_s: float,
        moved_m: Array,
        turn_rad: Array,
        by_gyro: tuple[Array, Array, Array],
        thrusts: Array,
    ) -> Lean:
        """The first two arrays are by the poses. `by_gyro` is the turn, its rate and its
        acceleration. `thrusts` are in hover forces, with a row for each delay, shortest first."""
        windy, windward_rad = self._wind(step_s, moved_m, turn_rad)
        by_wind = float(np.interp(abs(by_gyro[0][2]), _YAWED_RAD, (1.0, 0.0)))
        windy, windward_rad = by_wind * windy, by_wind * windward_rad
        lean_rad, rate_rad_s, speeding_up = (each[:2] for each in by_gyro)
        is_clear = moved_m[2] > self._leg_m * math.hypot(*lean_rad)
        lean_rad = lean_rad + _lean(self._start[2])
        # On its way from level to the lean that it needs, it is not tipping.
        needed_rad = _lean(self._up_body) + windward_rad
        share = lean_rad @ needed_rad / (needed_rad @ needed_rad + 1e-9)
        lean_rad -= needed_rad * np.clip(share, 0, 1)
        tilt_rad = math.hypot(*lean_rad)
        over = lean_rad / max(tilt_rad, 0.01)
        # A sound vehicle may lurch as it leaves the ground, but by some degrees it is slowing down.
        ahead_s = self._pace * _AHEAD_S
        ahead_rad = ahead_s * (rate_rad_s + speeding_up * ahead_s / 2)
        coming_rad = max(math.hypot(*(lean_rad + ahead_rad)), tilt_rad) * (tilt_rad > _LEANING_RAD)
        levers = over @ self._levers
        even = np.outer((self._ways * thrusts).mean(axis=1), self._ways)
        resisted = (even - thrusts) @ levers / (np.abs(levers).sum() + 1e-12)
        return Lean(
            tilt_rad,
            coming_rad,
            self._pace * float(over @ rate_rad_s),
            bool(over @ speeding_up > 0),
            float(resisted[0]) * bool(resisted.min() > 0),
            int((self._ways * levers).argmin()),
            windy,
            math.hypot(*windward_rad),
            bool(is_clear),
        )

    def _wind(self, step_s: float, moved_m: Array, turn_rad: Array) -> tuple[float, Array]:
        """A vehicle that tips drifts the way that it leans. A wind is what moves it otherwise."""
        up = self._start @ (self._up_body + np.cross(turn_rad, self._up_body))
        self._own_m_s += step_s * GRAVITY_M_S2 * up[:2]
        self._own_m += step_s * self._own_m_s
        drift_m = math.hypot(*moved_m[:2]) + 1e-9
        way = moved_m[:2] / drift_m
        if (blown_m := drift_m - max(float(way @ self._own_m), 0.0)) > math.hypot(*self._blown_m):
            self._blown_m = blown_m * way  # the furthest, since it may win its place back
        blown_m = math.hypot(*self._blown_m) + 1e-9
        windy, against = min(blown_m / _BLOWN_M, 1.0), _lean(self._blown_m @ self._start[:2])
        against /= blown_m
        return windy, against * np.clip(against @ turn_rad[:2], 0.0, windy * _MOST_WINDWARD_RAD)


def _lean(up_body: Array) -> Array:
    return np.array([up_body[1], -up_body[0]])
