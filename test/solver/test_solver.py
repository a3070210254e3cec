import casadi as ca
import numpy as np
import pytest
from support import PAPER_VEHICLES

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.bench.replay import record_cycles
from mrav_nmpc_ros.bench.solvers import compare, replay
from mrav_nmpc_ros.control.term_keeper import BUILT_IN
from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.solver.acados import AcadosSolver
from mrav_nmpc_ros.solver.builtin import BuiltinSolver
from mrav_nmpc_ros.terms.term import Cost, Limit


def facing_a_step(solver, config, step_m):
    hover = find_hover(config.platform)
    attitude = [1, 0, 0, 0] if config["controller.attitude"] == "quaternion" else [0, 0, 0]
    solver.initial_state[:] = np.hstack(
        [np.zeros(6), attitude, np.zeros(3), hover.forces_n, hover.servo_angles_rad]
    )
    solver.lowest_rates[:], solver.highest_rates[:] = -10.0, 18.0
    solver.reference[:, :3] = step_m
    solver.reset()
    return solver


def iterate(solver, count=1):
    for _ in range(count):
        solver.prepare()
        assert solver.feedback()


def solve_with_ipopt(solver, add_terms=lambda *_: 0):
    """The problem as its docstring states it, with explicit slacks, from a cold start."""
    problem, s, weights = solver.problem, solver.problem.symbols, solver.weights
    step = ca.Function(
        "step", [s.state, s.input, s.interval, s.conditions, s.constants], [s.next_state]
    )
    residual = ca.Function(
        "residual", [s.state, s.reference, s.conditions, s.constants], [s.residual]
    )
    opti, numbers = ca.Opti(), (solver.conditions, solver.constants)
    x = opti.variable(problem.states, solver.steps + 1)
    u, slack = (
        opti.variable(problem.inputs, solver.steps),
        opti.variable(problem.inputs, solver.steps),
    )
    opti.subject_to(x[:, 0] == solver.initial_state)
    cost, shares = 0, solver.intervals_s / solver.intervals_s[:-1].mean()
    for k in range(solver.steps):
        opti.subject_to(x[:, k + 1] == step(x[:, k], u[:, k], solver.intervals_s[k], *numbers))
        opti.subject_to(opti.bounded(solver.lowest_rates[k], u[:, k], solver.highest_rates[k]))
        lowest, highest = solver.actuator_bounds
        opti.subject_to(
            opti.bounded(lowest, x[problem.first_actuator :, k + 1] + slack[:, k], highest)
        )
        cost += shares[k + 1] * ca.dot(
            weights.residual, residual(x[:, k + 1], solver.reference[k + 1], *numbers) ** 2
        )
        cost += shares[k] * ca.dot(weights.input, u[:, k] ** 2) + ca.dot(
            weights.slack, slack[:, k] ** 2
        )
        cost += add_terms(opti, x[:, k + 1], k + 1, shares[k + 1])
    opti.minimize(cost)
    opti.set_initial(x, np.tile(solver.initial_state[:, None], solver.steps + 1))
    opti.solver(
        "ipopt",
        {"print_time": False, "expand": True},
        {"print_level": 0, "sb": "yes", "tol": 1e-10},
    )
    return opti.solve().value(u).T


@pytest.mark.parametrize(
    ("preset", "attitude", "step_m"),
    [
        ("quadrotor", "quaternion", [0.1, 0.05, -0.6]),
        ("quadrotor", "euler", [0.1, 0.05, -0.6]),
        ("tilt_hex", "quaternion", [0.4, -0.3, -0.2]),
    ],
)
def test_the_iteration_converges_to_ipopts_solution_with_bounds_active(preset, attitude, step_m):
    # Gauss-Newton needs damping to converge from afar on a frozen problem, and has none.
    settings = {
        "controller.attitude": attitude,
        "controller.weights.force_rate": 0.02,
        "controller.weights.attitude": 30,
        "platform.actuator.speed_range": [50, 76],
    }
    config = mrav.load_config(preset, settings)
    solver = facing_a_step(BuiltinSolver(config), config, step_m)
    iterate(solver, 300)
    assert np.isclose(solver.inputs, solver.lowest_rates).any()
    assert solver.slack().max() > 0
    np.testing.assert_allclose(solver.inputs, solve_with_ipopt(solver), atol=1e-4)


@pytest.mark.parametrize("preset", PAPER_VEHICLES)
def test_both_solvers_agree_step_by_step_through_a_flight_that_saturates(preset):
    config = mrav.load_config(preset)
    ours, theirs = BuiltinSolver(config), AcadosSolver(config)
    cycles, saturated = record_cycles(config), 0
    cycles[0].load(ours)
    ours.reset()
    for index, cycle in enumerate(cycles):
        cycle.load(ours)
        if is_compared := index % 5 == 0:
            cycle.load(theirs)
            theirs.states[:], theirs.inputs[:] = ours.states, ours.inputs
            theirs.load_plan()
            iterate(theirs)
        iterate(ours)
        if is_compared:
            np.testing.assert_allclose(
                ours.inputs[0], theirs.inputs[0], atol=0.02
            )  # of about 20 N/s
            saturated += np.isclose(ours.inputs, ours.highest_rates).any()
    assert saturated > 5


def test_the_benchmark_compares_like_with_like():
    config = mrav.load_config("quadrotor")
    figures = compare(config, record_cycles(config), ["FULL_CONDENSING_HPIPM"], "-O1")
    assert figures["max_input_difference_n_s"] < 0.02
    assert figures["saturated_share"] > 0.01
    assert figures["builtin_failures"] == figures["acados_failures"] == 0


@pytest.mark.parametrize("steps", [2, 3, 4, 7, 50])
def test_any_horizon_gives_a_plan_that_obeys_the_dynamics(steps):
    config = mrav.load_config(
        "quadrotor", {"controller.horizon_steps": steps, "controller.step": 0.05}
    )
    solver = facing_a_step(BuiltinSolver(config), config, [0.0, 0.0, 0.6])
    iterate(solver, 10)
    np.testing.assert_allclose(
        np.diff(solver.states[:, 13:], axis=0), 0.05 * solver.inputs, atol=1e-7
    )
    assert 18.0 - 1e-12 < solver.inputs.max() <= 18.0


def test_bounds_that_bind_only_once_earlier_ones_are_kept_are_found():
    # Without bounds, a small step passes them in its first intervals alone.
    config = mrav.load_config(
        "quadrotor", {"controller.horizon_steps": 30, "controller.step": 0.03}
    )
    free, bounded = (facing_a_step(BuiltinSolver(config), config, [0, 0, 0.02]) for _ in range(2))
    bounded.lowest_rates[:], bounded.highest_rates[:] = -0.1, 0.1
    iterate(free)
    iterate(bounded)
    last_broken = np.flatnonzero((np.abs(free.inputs) > 0.1).any(axis=1))[-1]
    last_active = np.flatnonzero((np.abs(bounded.inputs) > 0.1 - 1e-7).any(axis=1))[-1]
    assert last_active > 1.25 * (last_broken + 1)
    # A vertical step is linear, so one iteration is the optimum.
    np.testing.assert_allclose(bounded.inputs, solve_with_ipopt(bounded), atol=1e-4)


@pytest.mark.parametrize("kind", [BuiltinSolver, AcadosSolver])
@pytest.mark.parametrize("poisoned", ["initial_state", "reference", "conditions"])
def test_a_nan_fails_one_iteration_and_leaves_the_plan(kind, poisoned):
    config = mrav.load_config("quadrotor")
    solver = facing_a_step(kind(config), config, [0.3, 0.0, 0.0])
    iterate(solver, 3)
    plan, array = solver.inputs.copy(), getattr(solver, poisoned)
    good, array[:] = array.copy(), np.nan
    solver.prepare()
    assert not solver.feedback()
    np.testing.assert_array_equal(solver.inputs, plan)
    array[:] = good
    iterate(solver)


def test_the_partial_update_tends_to_the_full_one_as_its_threshold_does_to_zero():
    configs = [
        mrav.load_config(
            "quadrotor", {"controller.sensitivity_threshold": t, "controller.first_step": 0.1}
        )
        for t in (0, 1e-12, 0.1)
    ]
    solvers = [BuiltinSolver(config) for config in configs]
    _, (full, tiny, partial) = replay(solvers, record_cycles(configs[0])[:1500])
    np.testing.assert_allclose(tiny, full, atol=1e-8)
    assert 1e-4 < np.abs(partial - full).max() < 2.0
    assert solvers[0].statistics[0] == 10 > solvers[2].statistics[0]


DAMPED = {"controller.weights.force_rate": 0.02, "controller.weights.attitude": 30}
ROOF = Limit("roof", lambda node, p: node.position[2] - p[0], upper=0, parameters=[0.05])
ROUND = Limit("round", lambda node, p: ca.norm_2(node.velocity[:2]), upper=0.15, weight=1e4)
BAND = Limit("band", lambda node, p: node.acceleration[:2], lower=[-0.4, -np.inf], upper=0.5)
DRIFT = Cost("drift", lambda node, p: [node.velocity[1] - p[0] * node.time], 40.0, [0.1])


def solver_with(terms, kind=BuiltinSolver):
    config = mrav.load_config("quadrotor", DAMPED)
    return facing_a_step(kind(config, terms=terms), config, [0.2, 0.1, 0.2])


def test_with_terms_the_iteration_converges_to_ipopts_solution():
    solver = solver_with([ROOF, ROUND, BAND, DRIFT])
    roofs_m = np.linspace(0.02, 0.1, 11)
    solver.term_rows.terms[0].set(roofs_m[:, None])
    iterate(solver, 400)
    s, times_s = solver.problem.symbols, np.cumsum([0, *solver.intervals_s[:-1]])
    acceleration = ca.Function("a", [s.state, s.conditions, s.constants], [s.acceleration])

    def add_terms(opti, x, k, share):
        a, excess = acceleration(x, solver.conditions, solver.constants), opti.variable(4)
        opti.subject_to(x[2] - roofs_m[k] <= excess[0])
        opti.subject_to(ca.sumsqr(x[3:5]) <= (0.15 + excess[1]) ** 2)
        opti.subject_to(opti.bounded(-0.4, a[0] + excess[2], 0.5))
        opti.subject_to(a[1] + excess[3] <= 0.5)
        drift = 40 * share * (x[4] - 0.1 * times_s[k]) ** 2
        return drift + ca.dot(ca.DM([1e5, 1e4, 1e5, 1e5]), excess**2)

    assert (solver.states[:, 2] > roofs_m).any()
    assert np.linalg.norm(solver.states[:, 3:5], axis=1).max() > 0.15
    np.testing.assert_allclose(solver.inputs, solve_with_ipopt(solver, add_terms), atol=1e-3)


def test_both_solvers_agree_as_terms_are_switched_on_and_off():
    ours, theirs = (solver_with([ROOF, ROUND, DRIFT], k) for k in (BuiltinSolver, AcadosSolver))
    for solver in (ours, theirs):
        solver.term_rows.terms[0].set([[0.05]] * 9 + [[1e5]] * 2)  # as for a wall that is not there
    plans = []
    for wanted in ((1, 1, 1), (0, 1, 0), (0, 0, 0), (1, 0, 0)):
        for solver in (ours, theirs):
            for live, is_wanted in zip(solver.term_rows.terms, wanted, strict=True):
                live.want(is_wanted)
        for _ in range(4):
            iterate(ours)
            iterate(theirs)
            np.testing.assert_allclose(ours.inputs, theirs.inputs, atol=2e-3)
        assert all(np.abs(ours.inputs - plan).max() > 0.1 for plan in plans)
        plans.append(ours.inputs.copy())


def test_terms_that_are_off_leave_the_papers_problem_exactly():
    plain, dormant = solver_with([]), solver_with(BUILT_IN)
    for live in dormant.term_rows.terms:
        live.want(False)
        live.evaluate = None
    iterate(plain, 5)
    iterate(dormant, 5)
    np.testing.assert_array_equal(dormant.inputs, plain.inputs)


def test_a_term_may_use_any_operation():
    def value(x):
        table = ca.interpolant("table", "linear", [[-1.0, 0.0, 1.0]], [3.0, 0.0, 2.0])
        rough = ca.fmin(x, 1) + ca.fmax(x, -1) + ca.if_else(ca.logic_and(x > -1, x != 5), x, 0)
        smooth = 2**x + (x + 2) ** 1.5 + ca.exp(x) + ca.log(x + 2) + ca.tanh(x) + ca.erf(x)
        return rough + smooth + ca.acos(x / 2) + ca.floor(x + 0.5) + ca.hypot(x, 1) + table(x)

    solver = solver_with([Cost("all", lambda node, p: value(node.position[2]) - p, 1e5, [0.0])])
    solver.term_rows.terms[0].set([float(value(ca.DM(0.05)))])
    iterate(solver, 30)
    assert solver.states[-1, 2] == pytest.approx(0.05, abs=1e-3)
