"""The solver that `controller.solver` names."""

from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.solver.base import Solver
from mrav_nmpc_ros.solver.builtin import BuiltinSolver


def create_solver(config: Config) -> Solver:
    if config["controller.solver"] == "builtin":
        return BuiltinSolver(config)
    from mrav_nmpc_ros.solver.acados import AcadosSolver  # only those who ask for it need it

    return AcadosSolver(config)
