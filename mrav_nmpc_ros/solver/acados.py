"""The same real-time iteration through acados."""

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.solver.acados_build import build_acados_solver
from mrav_nmpc_ros.solver.acados_install import find_acados
from mrav_nmpc_ros.solver.base import Solver
from mrav_nmpc_ros.solver.problem import Weights


class AcadosSolver(Solver):
    def __init__(
        self, config: Config, qp_solver: str | None = None, optimisation: str = "-O1"
    ) -> None:
        """Higher levels of `optimisation` take several times as long to compile."""
        super().__init__(config)
        acados = find_acados()
        #: The `AcadosOcpSolver`.
        self.native = build_acados_solver(
            acados, self, qp_solver or acados.qp_solvers[0], optimisation
        )
        self.set_weights(self.weights)

    def set_weights(self, weights: Weights) -> None:
        super().set_weights(weights)
        stage = np.diag(np.concatenate([weights.residual, weights.input]))
        for k, share in enumerate(self.intervals_s / self.constants[-1]):
            own = stage if k < self.steps else np.diag(weights.residual)
            self.native.cost_set(k, "W", share * own)
            if k > 0:
                self.native.cost_set(k, "Zl", weights.slack)
                self.native.cost_set(k, "Zu", weights.slack)
                self.native.constraints_set(k, "lbx", self.actuator_bounds[0])
                self.native.constraints_set(k, "ubx", self.actuator_bounds[1])

    def load_plan(self) -> None:
        self.native.reset()
        self._set_each("x", self.states)
        self._set_each("u", self.inputs)

    def prepare(self) -> None:
        conditions = np.broadcast_to(self.conditions, (self.steps + 1, len(self.conditions)))
        self._set_each("p", np.column_stack([self.reference, self.intervals_s, conditions]))

    def feedback(self) -> bool:
        solver = self.native
        given = self.states, self.initial_state, self.reference, self.conditions
        if not np.isfinite(sum(array.sum() for array in given)):  # acados would print in each cycle
            return False
        self._set_each("lbu", self.lowest_rates)
        self._set_each("ubu", self.highest_rates)
        solver.set(0, "lbx", self.initial_state)
        solver.set(0, "ubx", self.initial_state)
        status = solver.solve()
        states = np.array([solver.get(k, "x") for k in range(self.steps + 1)])
        inputs = np.array([solver.get(k, "u") for k in range(self.steps)])
        if status != 0 or not (np.abs(states).max() + np.abs(inputs).max() < 1e12):
            self.load_plan()
            return False
        self.states[:] = states
        np.clip(inputs, self.lowest_rates, self.highest_rates, out=self.inputs)
        return True

    @property
    def own_time_s(self) -> float:
        """The last iteration by acados' own clock, which leaves out Python."""
        return float(np.ravel(self.native.get_stats("time_tot"))[0])

    def _set_each(self, field: str, values: Array) -> None:
        for k, value in enumerate(values):
            self.native.set(k, field, value)
