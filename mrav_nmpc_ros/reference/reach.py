"""Tells a stretch of the reference that is aerobatic or far beyond the vehicle, and how hard to
brake out of one."""

import math

import casadi as ca
import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2, Platform
from mrav_nmpc_ros.native.bound import Bound
from mrav_nmpc_ros.reference import rows

# Room for steps and for noisy derivatives, which the solver takes in its stride.
_SPARE_LEASHES, _SPARE_M_S, _SPARE_ACCELERATIONS = 2.0, 3.0, 5.0
# Once in aerobatics, cutting the corners stays nearer to what was asked for than stopping does.
_AEROBATIC_THRUST, _AEROBATIC_S = 1.5, 2.0
_BRAKING_S, _BRAKING_SHARE = 1.0, 0.75  # of the thrust, and of gravity


def is_aerobatic(horizon: Array) -> bool:
    return max(map(abs, horizon[:, rows.ACCELERATION].ravel().tolist())) > GRAVITY_M_S2


def is_beyond_the_thrust(platform: Platform, horizon: Array) -> bool:
    """At more than one node, which may be noise."""
    needed_m_s2 = np.linalg.norm(horizon[:, rows.ACCELERATION] + [0, 0, GRAVITY_M_S2], axis=1)
    return bool((needed_m_s2 * platform.mass_kg > platform.actuators.max_force_n.sum()).sum() > 1)


def braking_m_s2(platform: Platform, velocity_m_s: Array, horizon: Array) -> float:
    """Within a second, or as hard as aerobatics would have turned it; if the thrust allows."""
    if not (speed_m_s := float(np.linalg.norm(velocity_m_s))):
        return 0.0
    turning_m_s2 = np.linalg.norm(horizon[:, rows.ACCELERATION], axis=1).max()
    wanted_m_s2 = max(speed_m_s / _BRAKING_S, float(turning_m_s2) * is_aerobatic(horizon))
    thrust_m_s2 = _BRAKING_SHARE * platform.actuators.max_force_n.sum() / platform.mass_kg
    helping_m_s2 = GRAVITY_M_S2 * velocity_m_s[2] / speed_m_s
    spare = thrust_m_s2**2 - GRAVITY_M_S2**2 + helping_m_s2**2
    most_m_s2 = helping_m_s2 + math.sqrt(max(spare, 0.0))
    if helping_m_s2 > 0:  # the thrust must not point down
        most_m_s2 = min(most_m_s2, _BRAKING_SHARE * GRAVITY_M_S2**2 / helping_m_s2)
    return min(wanted_m_s2, most_m_s2)


class Reach:
    """How far a horizon can depart from coasting, with all rotors pushing one way."""

    def __init__(self, platform: Platform, nodes_s: Array) -> None:
        most_m_s2 = platform.actuators.max_force_n.sum() / platform.mass_kg
        self._scale, scale, self._aerobatic_s = np.ones(1), ca.SX.sym("scale"), -math.inf
        self._leash_m, leash_m = np.zeros(1), ca.SX.sym("leash")
        falling_m_s2 = scale * most_m_s2 + ca.DM([0.0, 0.0, GRAVITY_M_S2])
        self._horizon, self._excess = np.zeros((len(nodes_s), rows.WIDTH)), np.zeros(1)
        horizon, excess = ca.SX.sym("horizon", rows.WIDTH, len(nodes_s)), []
        position, velocity = horizon[rows.POSITION, 0], horizon[rows.VELOCITY, 0]
        for node, t in enumerate(nodes_s.tolist()):
            coasting = ca.vertcat(position + velocity * t, velocity, np.zeros(3))
            room_m = _SPARE_LEASHES * leash_m + falling_m_s2 * t**2 / 2
            room_m_s2 = ca.DM([_SPARE_ACCELERATIONS * most_m_s2] * 3)
            room = ca.vertcat(room_m, _SPARE_M_S + falling_m_s2 * t, room_m_s2)
            excess.append(ca.fabs(horizon[rows.TRANSLATION, node] - coasting) - room)
        worst = ca.mmax(ca.vertcat(*excess))
        inputs = [(ca.vec(horizon), self._horizon), (scale, self._scale), (leash_m, self._leash_m)]
        self._bound = Bound(inputs, [(worst, self._excess)])

    def is_exceeded(self, time_s: float, horizon: Array, leash_m: float) -> bool:
        self._horizon[:], self._leash_m[0] = horizon, leash_m
        self._scale[0] = _AEROBATIC_THRUST if time_s < self._aerobatic_s + _AEROBATIC_S else 1.0
        self._bound.evaluate()
        return self._excess.item() > 0

    def note_flown(self, time_s: float, horizon: Array) -> None:
        if is_aerobatic(horizon[:1]):
            self._aerobatic_s = time_s
