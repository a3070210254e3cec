"""The optimal control problem of Bicego et al. Both solvers are built from this statement.

    minimise    Σₖ₌₀..N cₖ‖residual(xₖ, referenceₖ)‖²_Q + Σₖ₌₀..N₋₁ cₖ‖uₖ‖²_R + Σₖ₌₁..N ‖slackₖ‖²_S
    subject to  x₀ = the estimated state
                xₖ₊₁ = RK4(xₖ, uₖ)
                lowest rateₖ ≤ uₖ ≤ highest rateₖ                    hard
                lowest ≤ actuators(xₖ) + slackₖ ≤ highest            soft

The state is position, velocity, attitude, body rate, and then the actuators: rotor forces and
servo angles. The inputs are the actuators' rates. cₖ is an interval's length over the mean one,
which is 1 on the paper's even grid. term_rows.py adds any other costs and limits.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.model import quaternions
from mrav_nmpc_ros.model.dynamics import NO_DISTURBANCE, THRUST_SCALE, Layout, RigidBody
from mrav_nmpc_ros.model.hover import holds_any_attitude
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.solver.attitude import ATTITUDES
from mrav_nmpc_ros.terms.term import Node

_TRACKED = ("position", "velocity", "acceleration", "attitude", "body_rate", "angular_acceleration")
_ANY_ATTITUDE = (50.0, 50.0, 50.0)  # the default lets a vehicle lean, which such a one need not
_ROUNDING = 0.1  # of the hover force


@dataclass(frozen=True)
class Symbols:
    state: ca.SX
    input: ca.SX
    #: One row of `reference.rows`.
    reference: ca.SX
    #: The length of the interval that follows the node.
    interval: ca.SX
    #: What changes in flight: the disturbance, each rotor's gain, hover forces, the direction in
    #: the body's x-y plane that the first weight on the body rate is for, and the point of the body
    #: whose position and velocity are tracked.
    conditions: ca.SX
    #: `body_constants`, then the mean length of an interval.
    constants: ca.SX
    next_state: ca.SX
    #: Of `next_state`, by the input and then the state.
    jacobian: ca.SX
    acceleration: ca.SX
    residual: ca.SX
    #: Multiplies the node's cost: the interval over the mean one.
    share: ca.SX


class Problem:
    """The structure of the problem. Its numbers are in a `Solver`."""

    def __init__(self, layout: Layout, attitude: str) -> None:
        self.layout = layout
        self.attitude = ATTITUDES[attitude]
        self.name = f"{layout} {attitude}"
        self.attitude_slice = slice(6, 6 + self.attitude.size)
        self.first_actuator = 9 + self.attitude.size
        self.inputs = layout.actuators
        self.states = self.first_actuator + self.inputs
        self.residuals = 3 * len(_TRACKED) + layout.rotors + 1

        n, self._body = layout.rotors, RigidBody(layout)
        self.state = ca.SX.sym("x", self.states)
        self._conditions = ca.SX.sym("conditions", len(NO_DISTURBANCE) + 2 * n + 5)
        self._constants = ca.vertcat(self._body.constants, ca.SX.sym("mean_step"))
        position, velocity, turn, body_rate, forces, _ = self._parts(self.state)
        motion = position, velocity, self.attitude.rotation(turn), body_rate, forces
        #: What a term is an expression of; and the symbols in that, apart from its time.
        self.node = Node(*motion, ca.SX.sym("time"), lambda: self.symbols.acceleration)
        self.inputs_of_node = self.state, self._conditions, self._constants

    def _parts(self, state: ca.SX) -> list[ca.SX]:
        first, n = self.first_actuator, self.layout.rotors
        ends = [0, 3, 6, self.attitude_slice.stop, first, first + n, self.states]
        return ca.vertsplit(state, ends)

    @cached_property
    def symbols(self) -> Symbols:
        n, body, parts = self.layout.rotors, self._body, self._parts
        x, u = self.state, ca.SX.sym("u", self.inputs)
        reference, step = ca.SX.sym("reference", rows.WIDTH), ca.SX.sym("step")
        ends = np.cumsum([0, len(NO_DISTURBANCE), n, n, 1, 1, 3]).tolist()
        disturbance, gains, hover_forces, cos, sin, point = ca.vertsplit(self._conditions, ends)

        def spins(state: ca.SX) -> ca.SX:
            """Thrust goes with their square. Near zero this is rounded off, to keep a slope."""
            shares = ca.sign(gains) * parts(state)[4] * (body.inverse_mass * n / GRAVITY_M_S2)
            return shares / ca.sqrt(ca.sqrt(shares**2 + _ROUNDING**2))

        def accelerations(state: ca.SX, spin: ca.SX, spin_rate: ca.SX) -> tuple[ca.SX, ca.SX]:
            _, velocity, attitude, body_rate, forces, angles = parts(state)
            rotation, rotors = self.attitude.rotation(attitude), body.wrench(gains * forces, angles)
            air = body.air(rotation, velocity, body_rate, spin, disturbance)
            torque = rotors[3:] + air[3:] - body.momentum(spin_rate, disturbance)
            angular = body.angular(body_rate, torque, body.momentum(spin, disturbance), disturbance)
            return body.linear(rotation, rotors, air, disturbance), angular

        # Over an interval, the rotors' speeds are taken at their mean, and their change as steady.
        first, last = spins(x), spins(x + step * ca.vertcat(ca.SX.zeros(self.first_actuator), u))

        def derivative(state: ca.SX) -> ca.SX:
            _, velocity, attitude, body_rate, _, _ = parts(state)
            linear, angular = accelerations(state, (first + last) / 2, (last - first) / step)
            turning = self.attitude.derivative(attitude, body_rate)
            return ca.vertcat(velocity, linear, turning, angular, u)

        next_state, jacobian = _runge_kutta(derivative, x, u, step)

        position, velocity, attitude, body_rate, forces, _ = parts(x)
        linear, angular = accelerations(x, first, 0 * first)
        load = 1 / disturbance[THRUST_SCALE]
        upright_energy = (GRAVITY_M_S2 * load / body.inverse_mass) ** 2 / n
        roll, pitch, yaw = ca.vertsplit(body_rate - reference[rows.BODY_RATE])
        rotation = self.attitude.rotation(attitude)
        asked = quaternions.rotation(reference[rows.QUATERNION])
        swept = rotation @ ca.cross(body_rate, point)
        swept -= asked @ ca.cross(reference[rows.BODY_RATE], point)
        residual = ca.vertcat(
            position - reference[rows.POSITION] + (rotation - asked) @ point,
            velocity - reference[rows.VELOCITY] + swept,
            linear - reference[rows.ACCELERATION],
            self.attitude.error(attitude, reference[rows.QUATERNION]),
            ca.vertcat(cos * roll + sin * pitch, cos * pitch - sin * roll, yaw),
            angular - reference[rows.ANGULAR_ACCELERATION],
            forces - hover_forces * load,
            ca.sumsqr(gains * forces) - upright_energy,
        )
        return Symbols(
            state=x,
            input=u,
            reference=reference,
            interval=step,
            conditions=self._conditions,
            constants=self._constants,
            next_state=next_state,
            jacobian=jacobian,
            acceleration=linear,
            residual=residual,
            share=step / self._constants[-1],
        )


def _runge_kutta(
    derivative: Callable[[ca.SX], ca.SX], x: ca.SX, u: ca.SX, step: ca.SX
) -> tuple[ca.SX, ca.SX]:
    """One step and its Jacobian. Chaining the stages' Jacobians takes a fifth fewer operations
    than differentiating the whole step."""
    at, z = ca.SX.sym("at", x.numel()), ca.vertcat(u, x)
    rate = derivative(at)
    stage = [rate, ca.jacobian(rate, at), ca.jacobian(rate, z)]
    x_by_z = ca.jacobian(x, z)
    total, total_by_z = slope, slope_by_z = ca.SX(*x.shape), ca.SX(*x_by_z.shape)
    for share, weight in ((0, 1), (0.5, 2), (0.5, 2), (1, 1)):
        slope, by_state, direct = ca.substitute(stage, [at], [x + share * step * slope])
        slope_by_z = by_state @ ca.sparsify(x_by_z + share * step * slope_by_z) + direct
        total, total_by_z = total + weight * slope, total_by_z + weight * slope_by_z
    return x + step / 6 * total, x_by_z + step / 6 * total_by_z


@dataclass(frozen=True, eq=False)
class Weights:
    """The diagonals of Q, R and S, in SI units."""

    residual: Array
    input: Array
    slack: Array

    @staticmethod
    def of(config: Config, instead: Mapping[str, ArrayLike] | None = None) -> "Weights":
        """`instead` replaces some of `controller.weights`, by name."""

        def weight(name: str) -> Array:
            return np.array((instead or {}).get(name, config[f"controller.weights.{name}"]))

        platform = config.platform
        if "controller.weights.attitude" not in config.given and holds_any_attitude(platform):
            instead = {"attitude": _ANY_ATTITUDE, **(instead or {})}
        per_force = np.full(len(platform.rotors), platform.hover_force_n**-2)
        per_angle = np.ones(len(platform.servos))
        tracked = [weight(name) for name in _TRACKED]
        return Weights(
            residual=np.concatenate(
                [*tracked, weight("force") * per_force, weight("energy")], None
            ),
            input=np.concatenate(
                [weight("force_rate") * per_force, weight("servo_rate") * per_angle]
            ),
            slack=weight("slack") * np.concatenate([per_force, per_angle]),
        )
