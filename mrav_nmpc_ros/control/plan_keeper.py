"""Keeps a plan sound while it turns fast: in aerobatics, or after losing a rotor.

A real-time iteration takes whole steps, and leaves the plan where it is in time. Both are right
while the plan turns by little. In a roll or a spin the first diverges, and the second lags.
"""

import math

import numpy as np

from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.reference.samples import UP_M_S2, leaning
from mrav_nmpc_ros.solver.base import Solver

_TRUST = 0.25  # how far a step may move a node's attitude, in its own entries
_LAST_NODES = 2


class PlanKeeper:
    def __init__(self, solver: Solver) -> None:
        self._solver, self._attitudes = solver, solver.problem.attitude_slice
        self._states, self._inputs = solver.states.copy(), solver.inputs.copy()

    def shift(self, by_s: float) -> None:
        """Before `prepare`: move the plan on in time."""
        solver = self._solver
        changes = (solver.states[1:] - solver.states[:-1]) * np.minimum(
            by_s / solver.intervals_s[:-1, None], 1
        )
        solver.states[:-1] += changes
        solver.states[-1, : self._attitudes.stop] += changes[-1, : self._attitudes.stop]
        self._normalise()
        self._states[:], self._inputs[:] = solver.states, solver.inputs

    def turn_over(self) -> None:
        """Before `shift`: if the plan's end faces away from the thrust that the reference needs,
        turn it that way. With its rotors idle, no small step would gain anything by turning."""
        states, reference = self._solver.states, self._solver.reference
        attitudes, needed = states[:, self._attitudes], reference[:, rows.ACCELERATION] + UP_M_S2
        if attitudes.shape[1] != 4:
            return
        w, x, y, z = attitudes.T
        axes = np.array([x * z + w * y, y * z - w * x, 0.5 - x * x - y * y]).T * 2
        along_m_s2 = (axes * needed).sum(axis=1)
        if along_m_s2[-_LAST_NODES:].max() < -GRAVITY_M_S2:
            first = 1 + np.flatnonzero(along_m_s2 >= 0).max(initial=0)
            turned = leaning(needed, reference[:, rows.QUATERNION])
            turned *= np.where(turned @ attitudes[0] < 0, -1, 1)[:, None]
            attitudes[first:] = turned[first:]
            states[first:, self._attitudes.stop : self._solver.problem.first_actuator] = 0.0

    def restrain(self) -> None:
        """After `feedback`: take only as much of its step as the linearisation is good for."""
        solver = self._solver
        step = solver.states[1:] - self._states[1:]
        size = math.sqrt((step[:, self._attitudes] ** 2).sum(axis=1).max())
        if size > _TRUST:
            solver.states[1:] = self._states[1:] + _TRUST / size * step
            solver.inputs[:] = self._inputs + _TRUST / size * (solver.inputs - self._inputs)

    def _normalise(self) -> None:
        attitudes = self._solver.states[:, self._attitudes]
        if attitudes.shape[1] == 4:
            attitudes /= np.sqrt((attitudes**2).sum(axis=1, keepdims=True))
        self._solver.adjust_plan()
