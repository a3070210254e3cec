"""States the problem to acados_template, and has it generate and compile a solver."""

import contextlib
import hashlib
import io
import os
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from mrav_nmpc_ros.errors import BuildError
from mrav_nmpc_ros.native.cache import cached_build, native_flag
from mrav_nmpc_ros.solver.acados_install import Acados
from mrav_nmpc_ros.solver.base import Solver

_SOURCES = (
    "solver/acados_build.py",
    "solver/problem.py",
    "solver/attitude.py",
    "model/*.py",
    "reference/rows.py",
)
_FAR = 1e6  # the lower bound of a limit's row, which has none


def build_acados_solver(
    acados: Acados, solver: Solver, qp_solver: str, optimisation: str, has_terms: bool
) -> Any:
    """An `AcadosOcpSolver`. A stage's parameters are its reference, interval and conditions; and
    if it `has_terms`, its planned state and its entry in each line of the terms' rows."""
    model = f"{solver.problem.name} {solver.steps} {solver.constants.tolist()} {qp_solver}"
    model += f" {solver.actuator_bounds.tolist()} {acados.fingerprint} {optimisation}"
    if has_terms:
        model += f" {solver.term_rows.columns.tolist()} {solver.term_rows.rows[:, 0].tolist()}"
        model += f" {solver.term_rows.limits}"
    # Solvers of the same name in one process would share their symbols.
    name = f"mrav_{hashlib.sha256(model.encode()).hexdigest()[:12]}"

    def create(folder: Path, generate: bool) -> Any:
        with _quiet_in(folder, acados) as output:
            ocp = _ocp(acados, solver, qp_solver, name)
            if has_terms:
                _add_terms(ocp, solver)
            generation = getattr(ocp, "code_gen_options", None)  # since acados 0.5.4
            (generation or ocp).code_export_directory = str(folder / "code")
            flags = f"{optimisation} {native_flag()}"
            (generation or ocp.solver_options).ext_fun_compile_flags = flags
            json_file = {"json_file": str(folder / "ocp.json")}
            if generation:
                generation.json_file = json_file.pop("json_file")
            try:
                return acados.template.AcadosOcpSolver(
                    ocp, **json_file, generate=generate, build=generate
                )
            except Exception as error:  # acados_template raises plain exceptions
                raise BuildError(f"acados could not build: {error}\n{output()[-2000:]}") from None

    folder = cached_build("acados", model, _SOURCES, lambda folder: create(folder, generate=True))
    return create(folder, generate=False)


def _ocp(acados: Acados, solver: Solver, qp_solver: str, name: str) -> Any:
    problem, s = solver.problem, solver.problem.symbols
    # With the vehicle's numbers filled in, acados' code is as short as it can be.
    constants = ca.SX(np.where(np.abs(solver.constants) < 1e-15, 0.0, solver.constants))
    next_state, residual = ca.cse(
        ca.substitute([s.next_state, s.residual], [s.constants], [constants])
    )

    ocp = acados.template.AcadosOcp()
    ocp.model.name = name
    ocp.model.x, ocp.model.u = s.state, s.input
    ocp.model.p = ca.vertcat(s.reference, s.interval, s.conditions)
    ocp.model.disc_dyn_expr = next_state
    ocp.parameter_values = np.r_[solver.reference[0], solver.intervals_s[0], solver.conditions]

    # Weights and bounds on the inputs are set while running; these only give their sizes.
    ocp.cost.cost_type = ocp.cost.cost_type_e = "NONLINEAR_LS"
    ocp.model.cost_y_expr, ocp.model.cost_y_expr_e = ca.vertcat(residual, s.input), residual
    size = problem.residuals + problem.inputs
    ocp.cost.W, ocp.cost.W_e = np.eye(size), np.eye(problem.residuals)
    ocp.cost.yref, ocp.cost.yref_e = np.zeros(size), np.zeros(problem.residuals)

    each, ones = np.arange(problem.inputs), np.ones(problem.inputs)
    bounds = ocp.constraints
    bounds.x0 = np.zeros(problem.states)
    bounds.idxbu, bounds.lbu, bounds.ubu = each, -ones, ones
    for end in ("", "_e"):
        setattr(bounds, f"idxbx{end}", problem.first_actuator + each)
        setattr(bounds, f"lbx{end}", solver.actuator_bounds[0])
        setattr(bounds, f"ubx{end}", solver.actuator_bounds[1])
        setattr(bounds, f"idxsbx{end}", each)
        for side in "lu":
            setattr(ocp.cost, f"Z{side}{end}", ones)
            setattr(ocp.cost, f"z{side}{end}", 0 * ones)

    options = ocp.solver_options
    options.integrator_type = "DISCRETE"
    options.nlp_solver_type = "SQP_RTI"
    options.hessian_approx = "GAUSS_NEWTON"
    options.qp_solver = qp_solver
    options.qp_solver_iter_max = 100 if "HPIPM" in qp_solver else 1000
    options.qp_solver_warm_start = 0 if "HPIPM" in qp_solver else 1
    # acados scales stage costs by the interval. The real one is inside the dynamics, so an
    # interval of 1 gives the paper's plain sum.
    options.tf = float(solver.steps)
    if acados.is_legacy:
        ocp.dims.N = solver.steps
        ocp.acados_include_path = str(acados.prefix / "include")
        ocp.acados_lib_path = str(acados.prefix / "lib")
    else:
        options.N_horizon = solver.steps
    return ocp


def _add_terms(ocp: Any, solver: Solver) -> None:
    """The rows of term_rows.py, which have their weights in them."""
    term_rows, model, bounds = solver.term_rows, ocp.model, ocp.constraints
    planned, lines = ca.SX.sym("planned", model.x.numel()), ca.SX.sym("lines", len(term_rows.lines))
    model.p = ca.vertcat(model.p, planned, lines)
    ocp.parameter_values = np.pad(ocp.parameter_values, (0, planned.numel() + lines.numel()))
    step = model.x - planned
    rows = [
        sum((lines[e] * step[term_rows.columns[e]] for e in range(first + 1, end)), lines[first])
        for first, end, _ in term_rows.rows.tolist()
    ]
    limits, costs = rows[: term_rows.limits], rows[term_rows.limits :]
    for end in ("", "_e"):
        outputs = ca.vertcat(getattr(model, f"cost_y_expr{end}"), *costs)
        setattr(model, f"cost_y_expr{end}", outputs)
        setattr(ocp.cost, f"W{end}", np.eye(outputs.numel()))
        setattr(ocp.cost, f"yref{end}", np.zeros(outputs.numel()))
        if not limits:
            continue
        setattr(model, f"con_h_expr{end}", ca.vertcat(*limits))
        setattr(bounds, f"lh{end}", np.full(len(limits), -_FAR))
        setattr(bounds, f"uh{end}", np.zeros(len(limits)))
        setattr(bounds, f"idxsh{end}", np.arange(len(limits)))
        for side in "lu":
            setattr(ocp.cost, f"Z{side}{end}", np.ones(solver.problem.inputs + len(limits)))
            setattr(ocp.cost, f"z{side}{end}", np.zeros(solver.problem.inputs + len(limits)))


@contextlib.contextmanager
def _quiet_in(folder: Path, acados: Acados) -> Iterator[Any]:
    """acados_template works in the current folder, reads the environment, and prints freely."""
    environment, start = dict(os.environ), os.getcwd()
    os.environ["ACADOS_SOURCE_DIR"] = str(acados.prefix)
    os.environ["MAKEFLAGS"] = f"-j{os.cpu_count()}"
    if acados.is_legacy:
        os.environ["ACADOS_PYTHON_INTERFACE_PATH"] = acados.template.__path__[0]
        os.environ["TERA_PATH"] = str(acados.prefix / "bin/t_renderer")
    streams = {number: os.dup(number) for number in (1, 2)}
    printed = io.StringIO()
    with (
        tempfile.TemporaryFile() as log,
        contextlib.redirect_stdout(printed),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        try:
            os.chdir(folder)
            for number in streams:
                os.dup2(log.fileno(), number)
            yield lambda: printed.getvalue() + _text_of(log.fileno())
        finally:
            for number, saved in streams.items():
                os.dup2(saved, number)
                os.close(saved)
            os.chdir(start)
            os.environ.clear()
            os.environ.update(environment)


def _text_of(descriptor: int) -> str:
    return os.pread(descriptor, 2**20, 0).decode(errors="replace")
