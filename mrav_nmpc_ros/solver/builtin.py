"""The built-in solver: CasADi's derivatives, condensing in C, and DAQP. See rti.c."""

import ctypes
import weakref
from collections.abc import Sequence
from pathlib import Path

import casadi as ca
import numpy as np

from mrav_nmpc_ros.native.emit import Emitter, function
from mrav_nmpc_ros.native.library import load_library, pointers
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.solver.base import Solver
from mrav_nmpc_ros.solver.problem import Problem
from mrav_nmpc_ros.terms.term import Term


class BuiltinSolver(Solver):
    def __init__(self, config: Config, terms: Sequence[Term] = ()) -> None:
        super().__init__(config, terms)
        source = Path(__file__).with_name("rti.c")
        library = load_library(
            source,
            self.problem.name,
            lambda: _generate(self.problem),
            ("builtin.py", "problem.py", "attitude.py"),
        )
        #: Of the last cycle: Jacobians refreshed, iterations of DAQP, and active bounds.
        self.statistics = np.zeros(3)
        term_rows = self.term_rows
        # In the order of `Shared` in workspace.h.
        shared = pointers(
            [
                self.constants,
                self.conditions,
                self.reference,
                self.intervals_s,
                self.weights.residual,
                self.weights.input,
                self.weights.slack,
                self.actuator_bounds,
                self.lowest_rates,
                self.highest_rates,
                self.initial_state,
                self.states,
                self.inputs,
                self.statistics,
                term_rows.lines,
                term_rows.columns,
                term_rows.rows,
            ]
        )
        library.rti_create.restype = ctypes.c_void_p
        threshold = ctypes.c_double(config["controller.sensitivity_threshold"])
        sizes = self.steps, len(term_rows.rows), term_rows.limits
        self._workspace = ctypes.c_void_p(library.rti_create(shared, *sizes, threshold))
        if not self._workspace:
            raise MemoryError(f"No memory for a horizon of {self.steps} steps.")
        weakref.finalize(self, library.rti_destroy, self._workspace)
        self._library = library

    def load_plan(self) -> None:
        self._library.rti_reset(self._workspace)

    def adjust_plan(self) -> None:
        """The C reads the plan where it is."""

    def prepare(self) -> None:
        self.term_rows.linearise()
        self._library.rti_prepare(self._workspace)

    def feedback(self) -> bool:
        return bool(self._library.rti_feedback(self._workspace))


def node_functions(problem: Problem) -> tuple[ca.Function, ca.Function, ca.Function]:
    """What rti.c evaluates at each node: the step, the step with its Jacobian, and the cost."""
    s = problem.symbols
    inputs = {"x": s.state, "u": s.input, "interval": s.interval}
    inputs |= {"conditions": s.conditions, "constants": s.constants}

    weights = ca.SX.sym("weights", problem.residuals)
    slope = ca.jacobian(s.residual, s.state)
    weighted = ca.diag(s.share * weights) @ slope
    cost_inputs = {"x": s.state, "reference": s.reference, "interval": s.interval}
    cost_inputs |= {"weights": weights, "conditions": s.conditions, "constants": s.constants}
    hessian = ca.triu2symm(ca.triu(slope.T @ weighted))
    cost = {"hessian": hessian, "gradient": ca.densify(weighted.T @ s.residual)}
    return (
        function("integrate", inputs, {"next": s.next_state}),
        function("linearise", inputs, {"next": s.next_state, "jacobian": s.jacobian}),
        function("gauss_newton", cost_inputs, cost),
    )


def _generate(problem: Problem) -> tuple[str, str]:
    integrate, linearise, gauss_newton = node_functions(problem)
    emitter = Emitter(
        NX=problem.states,
        NU=problem.inputs,
        NREF=rows.WIDTH,
        MEAN_STEP=problem.symbols.constants.numel() - 1,
    )
    emitter.add_pattern("JACOBIAN", linearise.sparsity_out("jacobian"))
    emitter.add_pattern("HESSIAN", gauss_newton.sparsity_out("hessian"))
    for f in (integrate, linearise, gauss_newton):
        emitter.add_function(f, by_lane=("x", "u", "reference", "interval"))
    return emitter.files()
