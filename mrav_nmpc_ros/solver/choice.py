"""The solver that `controller.solver` names."""

from collections.abc import Sequence

from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.solver.base import Solver
from mrav_nmpc_ros.solver.builtin import BuiltinSolver
from mrav_nmpc_ros.terms.term import Term


def create_solver(config: Config, terms: Sequence[Term]) -> Solver:
    if config["controller.solver"] == "builtin":
        return BuiltinSolver(config, terms)
    from mrav_nmpc_ros.solver.acados import AcadosSolver  # only those who ask for it need it

    return AcadosSolver(config, terms=terms)
