"""Tells a stretch of the reference that is far beyond the vehicle."""

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2, Platform
from mrav_nmpc_ros.reference import rows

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
