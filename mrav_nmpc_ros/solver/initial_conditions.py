"""From the vehicle's state to the solver's initial state, and to its bounds on the inputs."""

import casadi as ca
import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.platform import Platform
from mrav_nmpc_ros.native.bound import Bound
from mrav_nmpc_ros.solver.base import Solver


class InitialConditions:
    def __init__(self, solver: Solver, platform: Platform) -> None:
        problem, actuators, n = solver.problem, platform.actuators, len(platform.rotors)
        self._solver, self._actuators = solver, actuators
        self._planned_forces_n = solver.states[1:-1, problem.first_actuator :][:, :n]
        self._state, self._scale = np.zeros(13 + problem.inputs), np.ones(1)

        state, scale = ca.SX.sym("state", len(self._state)), ca.SX.sym("scale")
        before, speeds = ca.SX.sym("before", problem.states), state[13 : 13 + n]
        attitude = problem.attitude.from_quaternion(state[6:10], before[problem.attitude_slice])
        forces, slope, slowing, speeding = actuators.expressions(speeds)
        initial = ca.vertcat(state[:6], attitude, state[10:13], forces, state[13 + n :, 0])
        servo_rates = ca.DM([servo.max_rate_rad_s for servo in platform.servos])
        lowest = ca.repmat(ca.vertcat(slope * scale * slowing, -servo_rates).T, solver.steps)
        highest = ca.repmat(ca.vertcat(slope * scale * speeding, servo_rates).T, solver.steps)
        self._initial = solver.initial_state.copy()
        self._bound = Bound(
            [(state, self._state), (scale, self._scale), (before, solver.initial_state)],
            [
                (initial, self._initial),
                (lowest, solver.lowest_rates),
                (highest, solver.highest_rates),
            ],
        )

    def configure(self, scale: float, varying: bool) -> None:
        """The bounds are the paper's, ρ·(df/dw)·ẇ: held, or `varying` along the last plan."""
        self._scale[0], self._varying = scale, varying

    def load(self, state: Array) -> None:
        """`state` is position, velocity, quaternion, body rate, rotor speeds and servo angles."""
        solver, n = self._solver, len(self._actuators.max_force_n)
        self._state[:] = state
        self._bound.evaluate()
        solver.initial_state[:] = self._initial
        if self._varying:
            planned_rad_s = self._actuators.speed(self._planned_forces_n)
            limits = self._scale * self._actuators.force_rate_limits(planned_rad_s)
            solver.lowest_rates[1:, :n], solver.highest_rates[1:, :n] = limits
