import math

import casadi as ca
import numpy as np
import pytest
from support import PAPER_VEHICLES

import mrav_nmpc_ros as mrav
from mrav_nmpc_ros.model import rotations
from mrav_nmpc_ros.model.air import rotor_inertias_kg_m2, typical_air
from mrav_nmpc_ros.model.dynamics import Layout, RigidBody, body_constants, configured_disturbance
from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.simulation.body import Body
from mrav_nmpc_ros.simulation.effects import Effects
from mrav_nmpc_ros.simulation.random_vehicle import random_vehicle
from mrav_nmpc_ros.simulation.rotors import Rotors
from mrav_nmpc_ros.simulation.scene import STEP_S
from mrav_nmpc_ros.solver.builtin import node_functions
from mrav_nmpc_ros.solver.problem import Problem

TILT_HEX_ALLOCATION = [
    [-0.4226, 0.2389, -0.2389, 0.4226, 0.6615, -0.6615],
    [0.5198, -0.6259, -0.6259, 0.5198, 0.1061, 0.1061],
    [0.7424, 0.7424, 0.7424, 0.7424, 0.7424, 0.7424],
    [-0.0080, 0.2321, 0.2321, -0.0080, -0.2240, -0.2240],
    [-0.2633, -0.1247, 0.1247, 0.2633, 0.1386, -0.1386],
    [0.2054, -0.2054, 0.2054, -0.2054, 0.2054, -0.2054],
]


def test_the_tilt_hex_has_the_allocation_matrix_of_the_papers_table():
    platform = mrav.load_config("tilt_hex").platform
    np.testing.assert_allclose(platform.allocation_matrix(), TILT_HEX_ALLOCATION, atol=6e-5)
    np.testing.assert_allclose(find_hover(platform).forces_n, 4.096, atol=1e-3)


def test_a_servo_tilts_the_ring_as_alpha_does():
    tilted = mrav.load_config("fast_hex", {"platform.ring.alpha_deg": 20}).platform
    by_servo = mrav.load_config("fast_hex").platform.allocation_matrix(np.radians([20]))
    np.testing.assert_allclose(by_servo, tilted.allocation_matrix(), atol=1e-12)


def test_an_identified_matrix_replaces_the_nominal():
    identified = 1.05 * np.array(TILT_HEX_ALLOCATION)
    platform = mrav.load_config(
        "tilt_hex", {"platform.allocation_matrix": identified.ravel()}
    ).platform
    np.testing.assert_allclose(platform.allocation_matrix(), identified)


def test_the_failed_tilt_hex_hovers_tilted_with_rotor_3_all_but_off():
    hover = find_hover(mrav.load_config("tilt_hex_failed").platform)
    assert hover.feasible
    assert math.degrees(hover.tilt_rad) == pytest.approx(19, abs=0.5)
    assert hover.forces_n[2] < 0.05


@pytest.mark.parametrize(
    ("first_spin", "alpha_deg", "expected"),
    [("cw", 35, [0.729, 0.421, 0.540]), ("ccw", -35, [0.677, 0.391, 0.624])],
)
def test_the_worst_case_torque_direction(first_spin, alpha_deg, expected):
    ring = {"beta_deg": 0, "first_spin": first_spin, "alpha_deg": alpha_deg}
    platform = mrav.load_config("tilt_hex_failed", {"platform.ring": ring}).platform
    direction = mrav.worst_case_torque_direction(platform, switched_off=2)
    np.testing.assert_allclose(np.abs(direction), expected, atol=1e-3)
    assert direction @ platform.allocation_matrix()[3:, 2] > 0


def test_force_rate_bounds_follow_the_table_and_never_vanish():
    speeds_hz = np.array([0.0, 20.0, 35.0, 50.0, 65.0, 100.0])
    lowest, highest = mrav.load_config("tilt_hex").platform.actuators.force_rate_limits(
        math.tau * speeds_hz
    )
    slope = 2 * 9.9e-4 * np.maximum(speeds_hz, 16)
    np.testing.assert_allclose(highest, slope * [200, 200, 200, 200, 170, 180])
    np.testing.assert_allclose(lowest, -slope * [120, 120, 140, 200, 150, 140])


@pytest.mark.parametrize("law", [None, [0.1, -4e-3, 6e-4], [0.0, 0.06], [0.0, 1e-3, 4e-4, 2e-6]])
def test_the_thrust_law_inverts_and_its_slope_is_its_derivative(law):
    actuators = mrav.load_config(
        "quadrotor", {"platform.actuator.thrust_polynomial": law}
    ).platform.actuators
    speeds = math.tau * np.array([17.0, 40.0, 70.0, 101.0])
    np.testing.assert_allclose(
        actuators.force(speeds), np.polyval((law or [0, 0, 5.95e-4])[::-1], speeds / math.tau)
    )
    np.testing.assert_allclose(actuators.speed(actuators.force(speeds)), speeds)
    slope = (actuators.force(speeds + 1e-3) - actuators.force(speeds - 1e-3)) / 2e-3
    np.testing.assert_allclose(actuators.force_slope(speeds), slope, rtol=1e-6)


@pytest.mark.parametrize("attitude", ["quaternion", "euler"])
@pytest.mark.parametrize("vehicle", [*PAPER_VEHICLES, 3, 6])
@pytest.mark.parametrize("has_air", [False, True])
def test_the_model_predicts_mujoco(vehicle, attitude, has_air):
    config = mrav.load_config(vehicle) if isinstance(vehicle, str) else random_vehicle(vehicle)
    start = {"simulator.start_position": [1, 2, 30], "simulator.start_attitude_deg": [20, -30, 100]}
    config = config.with_overrides({**start, "platform.linear_drag": 0.2})
    if has_air:
        air = {f"platform.air.{k}": np.squeeze(v) for k, v in typical_air(config.platform).items()}
        inertia = rotor_inertias_kg_m2(config.platform)[0]
        config = config.with_overrides({**air, "platform.actuator.rotor_inertia": inertia})
    platform, rng = config.platform, np.random.default_rng(1)
    body, problem = Body(config, rng), Problem(Layout.of(platform), attitude)
    body.velocity_m_s[:], body.body_rate_rad_s[:] = rng.normal(size=(2, 3))
    forces = platform.hover_force_n * rng.uniform(0.9, 1.1, len(platform.rotors))
    angles = np.full(len(platform.servos), 0.3)
    body.tilt_rotors(angles)
    rotors = Rotors(config, Effects(config), body)
    rotors.run_steadily(platform.actuators.speed(forces))

    def state():
        turn = body.quaternion if attitude == "quaternion" else rotations.to_euler(body.quaternion)
        return np.hstack(
            [body.position_m, body.velocity_m_s, turn, body.body_rate_rad_s, forces, angles]
        )

    before, rates = state(), np.append(forces * rng.normal(size=len(forces)), 0 * angles)
    conditions = np.hstack([configured_disturbance(platform), np.ones(len(forces)), forces, 1, 0])
    conditions = np.append(conditions, np.zeros(3))  # it tracks the centre of mass, not a tool
    predicted = node_functions(problem)[0](
        before, rates, 0.1, conditions, np.append(body_constants(platform), 0.1)
    )
    for _ in range(round(0.1 / STEP_S)):
        body.thrusts_n[:], body.applied[:] = forces + rates[: len(forces)] * STEP_S / 2, 0.0
        rotors.step(0.0, platform.actuators.speed(forces + rates[: len(forces)] * STEP_S))
        body.step()
        forces = forces + rates[: len(forces)] * STEP_S
    # MuJoCo's integrator is of first order, which is 1 % over 100 steps.
    change = state() - before
    # The model takes the air's forces on all rotors together, and the plant on each.
    share = 0.03 if has_air else 0.005
    np.testing.assert_allclose(
        predicted.full().ravel() - before, change, atol=share * np.abs(change).max()
    )


def test_two_rotors_of_four_damp_no_roll_about_the_line_through_them():
    platform = mrav.load_config("quadrotor", {"platform.air.inflow": 0.5}).platform
    body, hub_m = RigidBody(Layout.of(platform)), platform.rotors[0].position_body_m * [1, 1, 0]
    assert platform.rotors[2].position_body_m[:2] == pytest.approx(-hub_m[:2])

    def torque_nm(rate_rad_s):
        given = np.eye(3), np.zeros(3), rate_rad_s, [1.4, 0, 1.4, 0]
        air = body.air(*map(ca.SX, (*given, configured_disturbance(platform))))
        torque = ca.Function("air", [body.constants], [air[3:]])
        return torque(body_constants(platform)).full().ravel()

    along, across = hub_m / np.linalg.norm(hub_m), np.cross([0, 0, 1], hub_m)
    assert torque_nm(along) == pytest.approx(0, abs=1e-12)
    assert torque_nm(across) == pytest.approx(-2 * 1.4 * 0.5 / 4 * (hub_m @ hub_m) * across)


@pytest.mark.parametrize("attitude", ["quaternion", "euler"])
@pytest.mark.parametrize("preset", ["quadrotor", "fast_hex"])
def test_jacobians_match_finite_differences(preset, attitude):
    platform, rng = mrav.load_config(preset).platform, np.random.default_rng(2)
    problem = Problem(Layout.of(platform), attitude)
    (integrate, linearise, gauss_newton), s = node_functions(problem), problem.symbols
    x, u = rng.normal(0, 0.4, problem.states), rng.normal(size=problem.inputs)
    reference, weights = rng.normal(0, 0.3, 19), rng.uniform(size=problem.residuals)
    rest = rng.uniform(0.8, 1.2, s.conditions.numel()), np.append(body_constants(platform), 0.1)
    residual = ca.Function(
        "residual", [s.state, s.reference, s.conditions, s.constants], [s.residual]
    )

    def differences(f, at):
        return np.hstack([(f(at + h) - f(at - h)).full() / 2e-6 for h in 1e-6 * np.eye(len(at))])

    by_z = differences(lambda z: integrate(z[len(u) :], z[: len(u)], 0.1, *rest), np.append(u, x))
    np.testing.assert_allclose(linearise(x, u, 0.1, *rest)[1].full(), by_z, atol=1e-6)
    slope = differences(lambda at: residual(at, reference, *rest), x)
    hessian, gradient = gauss_newton(x, reference, 0.1, weights, *rest)
    np.testing.assert_allclose(hessian.full(), slope.T * weights @ slope, atol=1e-5)
    np.testing.assert_allclose(
        gradient.full(), slope.T * weights @ residual(x, reference, *rest).full(), atol=1e-5
    )


def test_the_attitude_error_splits_tilt_from_yaw_and_ignores_sign():
    attitude = Problem(Layout((None,) * 4), "quaternion").attitude
    tilted = np.array([math.cos(0.05), math.sin(0.05), 0, 0])
    turned = rotations.multiply(rotations.from_yaw(2.0), tilted)
    error, flipped = (
        attitude.error(ca.DM(q), ca.DM([1, 0, 0, 0])).full().ravel() for q in (turned, -turned)
    )
    np.testing.assert_allclose(error, [0.1, 0, 2 * math.sin(1.0)], atol=1e-3)
    np.testing.assert_allclose(flipped**2, error**2)
