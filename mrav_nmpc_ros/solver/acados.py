"""The same real-time iteration through acados."""

from collections.abc import Sequence

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.solver.acados_build import build_acados_solver
from mrav_nmpc_ros.solver.acados_install import find_acados
from mrav_nmpc_ros.solver.base import Solver
from mrav_nmpc_ros.solver.problem import Weights
from mrav_nmpc_ros.terms.term import Term

# A limit's row is taken to be no lower than this, since acados gives it a lower bound too.
_FAR_INSIDE = 1e4


class AcadosSolver(Solver):
    def __init__(
        self,
        config: Config,
        qp_solver: str | None = None,
        optimisation: str = "-O1",
        terms: Sequence[Term] = (),
    ) -> None:
        """Higher levels of `optimisation` take several times as long to compile."""
        super().__init__(config, terms)
        acados = find_acados()
        options = qp_solver or acados.qp_solvers[0], optimisation
        # acados pays for a row even while it is off, so the paper's problem has its own solver.
        self._plain = build_acados_solver(acados, self, *options, has_terms=False)
        self._with_terms = terms and build_acados_solver(acados, self, *options, has_terms=True)
        #: The `AcadosOcpSolver` in use.
        self.native = self._plain
        self.set_weights(self.weights)

    def set_weights(self, weights: Weights) -> None:
        super().set_weights(weights)
        rows = np.ones(0 if self.native is self._plain else len(self.term_rows.rows))
        limits, costs = np.split(rows, [self.term_rows.limits])
        stage, slack = np.r_[weights.residual, weights.input], np.r_[weights.slack, limits]
        for k, share in enumerate(self.term_rows.shares):
            own = stage if k < self.steps else weights.residual
            self.native.cost_set(k, "W", np.diag(np.concatenate([share * own, costs])))
            if k > 0:
                self.native.cost_set(k, "Zl", slack)
                self.native.cost_set(k, "Zu", slack)
                self.native.constraints_set(k, "lbx", self.actuator_bounds[0])
                self.native.constraints_set(k, "ubx", self.actuator_bounds[1])

    def load_plan(self) -> None:
        self.native.reset()
        self._set_each("x", self.states)
        self._set_each("u", self.inputs)

    def prepare(self) -> None:
        term_rows = self.term_rows
        term_rows.linearise()
        if (native := self._with_terms if term_rows.is_any_on else self._plain) is not self.native:
            self.native = native
            self.set_weights(self.weights)
            self.load_plan()
        conditions = np.broadcast_to(self.conditions, (self.steps + 1, len(self.conditions)))
        parameters = [self.reference, self.intervals_s, conditions]
        if term_rows.is_any_on:
            lines = term_rows.lines.copy()
            for row, (first, end, is_on) in enumerate(term_rows.rows.tolist()):
                # Older releases of acados bound the first node too, where nothing can be done.
                nodes = slice(1 if is_on else None)
                lines[first:end, nodes], lines[first, nodes] = 0.0, -1.0 * (row < term_rows.limits)
            values = term_rows.rows[: term_rows.limits, 0]
            lines[values] = np.maximum(lines[values], -_FAR_INSIDE)
            parameters += [self.states, lines.T]
        self._set_each("p", np.column_stack(parameters))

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
