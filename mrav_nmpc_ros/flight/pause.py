"""Waiting out a stretch of the reference that is far beyond the vehicle."""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2, Platform
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.trajectory import Trajectory, stop

_JOINING_M_S = 5.0  # a reference that is this much faster when engaged is first let go by
# Room for steps and for noisy derivatives, which the solver takes in its stride.
_SPARE_LEASHES, _SPARE_M_S, _SPARE_ACCELERATIONS = 2.0, 3.0, 5.0


class Reach:
    """How far a horizon can depart from coasting, with all rotors pushing one way."""

    def __init__(self, platform: Platform, nodes_s: Array, leash_m: float) -> None:
        most_m_s2 = platform.actuators.max_force_n.sum() / platform.mass_kg
        falling_m_s2 = most_m_s2 + np.array([0.0, 0.0, GRAVITY_M_S2])
        t = nodes_s[:, None]
        self._limits = np.empty((len(t), rows.TRANSLATION.stop))
        self._limits[:, rows.POSITION] = _SPARE_LEASHES * leash_m + falling_m_s2 * t**2 / 2
        self._limits[:, rows.VELOCITY] = _SPARE_M_S + falling_m_s2 * t
        self._limits[:, rows.ACCELERATION] = _SPARE_ACCELERATIONS * most_m_s2
        # Takes the first row's position and velocity to those of coasting, at every node.
        blocks = [np.kron([[1, node_s], [0, 1], [0, 0]], np.eye(3)) for node_s in nodes_s]
        self._coasting = np.vstack(blocks)

    def is_exceeded(self, horizon: Array) -> bool:
        coasting = self._coasting.dot(horizon[0, : rows.VELOCITY.stop]).reshape(self._limits.shape)
        return bool(np.count_nonzero(abs(horizon[:, rows.TRANSLATION] - coasting) > self._limits))


class Pause:
    """One for each engagement. While the horizon is out of reach, the vehicle brakes and waits."""

    def __init__(self) -> None:
        #: What to fly in place of the reference, during a pause.
        self.braking: Trajectory | None = None
        self._until_s = -math.inf
        self._is_first = True

    def update(
        self, times_s: Array, horizon: Array, reach: Reach, position_m: Array, velocity_m_s: Array
    ) -> None:
        races_past = (
            self._is_first and math.dist(horizon[0, rows.VELOCITY], velocity_m_s) > _JOINING_M_S
        )
        self._is_first = False
        if races_past or reach.is_exceeded(horizon):
            self._until_s = times_s[-1]  # by then, that stretch is over
        if times_s[0] >= self._until_s:
            self.braking = None
        elif not self.braking:
            row = rows.moving(position_m, velocity_m_s, horizon[0, rows.QUATERNION])
            self.braking = stop(times_s[0], row)

    def call_off(self) -> None:
        """A goal is never out of reach."""
        self.braking, self._is_first = None, False
