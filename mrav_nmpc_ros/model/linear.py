"""Small linear systems, ẋ = A·x. SciPy is too slow to load for the controller."""

import numpy as np

from mrav_nmpc_ros.arrays import Array

_HALVINGS = 20


def transitions(system: Array, times_s: Array) -> Array:
    """exp(A·t) for each time, by scaling and squaring. It is stable however stiff A is."""
    half, unit = system * times_s[:, None, None] / 2 ** (_HALVINGS + 1), np.eye(len(system))
    return np.linalg.matrix_power(np.linalg.solve(unit - half, unit + half), 2**_HALVINGS)
