"""Damps the swing of a slung load, with no sensor on it.

On each level axis, a load of mass m on a cable of length L is a pendulum under its hook:

    ẍ = −ω²·(x − hook),    f·L/(m·g) = x − hook + b,    ω² = g/L

An observer finds x, ẋ and the bias b, such as a wind's, from the external force f. The reference is
then moved by an offset d, whose acceleration is a state feedback that damps both d and the swing.
"""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.linear import transitions
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.reference import rows

# Poles, in units of ω. Those of the feedback take 33° to 2° in two swings, at about 0.3 g.
_OBSERVER = (-0.7 + 1j, -0.7 - 1j, -0.3)
_FEEDBACK = (-0.3 + 0.95j, -0.3 - 0.95j, -0.4 + 0.2j, -0.4 - 0.2j)
_FASTEST_RAD_S = 6.0  # the vehicle could not follow a quicker swing, and would feed it


class Swing:
    def __init__(self, mass_kg: float, cable_m: float, nodes_s: Array) -> None:
        self._weight_n, self._cable_m = mass_kg * GRAVITY_M_S2, cable_m
        self._rad_s = w = math.sqrt(GRAVITY_M_S2 / cable_m)
        _, a2, a1, a0 = np.poly(_OBSERVER).real
        self._observer_gains = np.array([[(a2 - a0) * w], [(a1 - 1) * w**2], [a0 * w]])
        _, a3, a2, a1, a0 = np.poly(_FEEDBACK).real
        # The state is d, ḋ, the load's offset from under the hook, and the rate of that.
        self._feedback = np.array([-a0 * w**2, -a1 * w, (a2 - 1 - a0) * w**2, (a3 - a1) * w])
        system = np.array([[0, 1, 0, 0], self._feedback, [0, 0, 0, 1], -self._feedback])
        system[3, 2] -= w**2
        self._response = np.vstack([np.eye(4)[:2], self._feedback]) @ transitions(system, nodes_s)
        self._load, self._state = np.zeros((3, 2)), np.zeros((4, 2))
        self._is_started = False

    @staticmethod
    def can_be_damped(cable_m: float) -> bool:
        return cable_m > GRAVITY_M_S2 / _FASTEST_RAD_S**2

    def restart(self) -> None:
        self._is_started, self._state[:] = False, 0.0

    def shape(
        self, horizon: Array, step_s: float, hook_m: Array, velocity_m_s: Array, force_n: Array
    ) -> None:
        """`force_n` is the cable's, less the load's weight."""
        load, state, stiffness = self._load, self._state, self._rad_s**2
        if not self._is_started:
            self._is_started, load[:] = True, (hook_m[:2], velocity_m_s[:2], (0.0, 0.0))
        seen_m = np.clip(force_n[:2] / self._weight_n, -1.0, 1.0) * self._cable_m
        load += step_s * self._observer_gains * (seen_m - (load[0] - hook_m[:2] + load[2]))
        load[1] -= step_s * stiffness * (load[0] - hook_m[:2])
        load[0] += step_s * load[1]
        # To trail behind a reference that accelerates is no swing.
        state[2] = load[0] - hook_m[:2] + horizon[0, rows.ACCELERATION][:2] / stiffness
        state[3] = load[1] - velocity_m_s[:2]
        state[1] += step_s * (self._feedback @ state)
        state[0] += step_s * state[1]
        motion = np.zeros((len(horizon), 3, 3))
        motion[:, :, :2] = self._response @ state
        horizon[:, rows.TRANSLATION] += motion.reshape(-1, 9)
