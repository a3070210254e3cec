"""What the two solvers share: the problem's numbers, the plan, and one real-time iteration."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from mrav_nmpc_ros.arrays import Array, clip
from mrav_nmpc_ros.model.dynamics import Layout, body_constants, configured_disturbance
from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.solver.problem import Problem, Weights
from mrav_nmpc_ros.solver.term_rows import TermRows
from mrav_nmpc_ros.terms.term import Term

_RESET_RAD_S = 0.5


class Solver(ABC):
    """Gauss-Newton real-time iteration. Write into the arrays; never rebind them.

    A cycle fills `reference` and `conditions` and calls `prepare`; then, once the state is known,
    fills `initial_state` and the rate bounds and calls `feedback`. The plan is not shifted between
    cycles, because a cycle is a small part of an interval.
    """

    def __init__(self, config: Config, terms: Sequence[Term] = ()) -> None:
        platform = config.platform
        self.problem = problem = Problem(Layout.of(platform), config["controller.attitude"])
        self.steps: int = config["controller.horizon_steps"]
        self.constants = np.append(body_constants(platform), config["controller.step"])
        #: The interval that follows each node. The last node's only weighs its cost.
        self.intervals_s = np.pad(config.intervals_s(), (0, 1), "edge")
        actuators = platform.actuators
        #: Two rows: the lowest and the highest force or angle of each actuator.
        self.actuator_bounds = np.ascontiguousarray(
            np.hstack([[actuators.min_force_n, actuators.max_force_n], platform.servo_range_rad])
        )
        self.weights = Weights.of(config)

        n = len(platform.rotors)
        self.reference = np.tile(rows.at_rest(np.zeros(3)), (self.steps + 1, 1))
        trim = configured_disturbance(platform), np.ones(n), find_hover(platform).forces_n
        self.conditions = np.concatenate([*trim, (1.0, 0.0), np.zeros(3)])
        #: Views of it.
        self.disturbance, self.gains, self.hover_forces_n, self.rate_axis, self.tracked_m = (
            np.split(self.conditions, [-2 * n - 5, -n - 5, -5, -3])
        )

        self.initial_state = np.zeros(problem.states)
        self.lowest_rates = np.zeros((self.steps, problem.inputs))
        self.highest_rates = np.zeros((self.steps, problem.inputs))

        #: The plan. A failed iteration leaves it as it was.
        self.states = np.zeros((self.steps + 1, problem.states))
        self.inputs = np.zeros((self.steps, problem.inputs))

        self.term_rows = TermRows(problem, terms, self.states, self.conditions, self.constants)
        Solver.set_weights(self, self.weights)

    def set_weights(self, weights: Weights) -> None:
        """Also call it after a change to `intervals_s` or `actuator_bounds`. Then `prepare`."""
        self.weights.residual[:] = weights.residual
        self.weights.input[:] = weights.input
        self.weights.slack[:] = weights.slack
        self.term_rows.times_s[1:] = self.intervals_s[:-1].cumsum()
        self.term_rows.shares[:] = self.intervals_s / self.constants[-1]

    def reset(self) -> None:
        """Forget the plan, and start again from `initial_state` at every node."""
        self.states[:] = self.initial_state
        # Linearised about a fast turn that lasts, the first step would throw the plan far off.
        rates = self.states[1:, self.problem.attitude_slice.stop : self.problem.first_actuator]
        rates[:] = clip(rates, -_RESET_RAD_S, _RESET_RAD_S)
        self.inputs[:] = 0.0
        self.load_plan()

    @abstractmethod
    def load_plan(self) -> None:
        """Call after writing to `states` or `inputs`. It forgets all that earlier cycles left."""

    def adjust_plan(self) -> None:
        """As `load_plan`, after a small change: what earlier cycles left may still be of use."""
        self.load_plan()

    @abstractmethod
    def prepare(self) -> None:
        """Linearise along the plan. This needs neither the new state nor the rate bounds."""

    @abstractmethod
    def feedback(self) -> bool:
        """Solve the quadratic program and step the plan. False if that failed."""

    def slack(self) -> Array:
        """How far the plan takes each actuator beyond its bounds, in N or rad."""
        planned = self.states[1:, self.problem.first_actuator :]
        lowest, highest = self.actuator_bounds
        return np.fmax(np.maximum(lowest - planned, planned - highest).max(axis=0), 0.0)

    def saturation(self, rates: Array) -> Array:
        """For each rotor, from 0 to 1: how near its force, or this rate of it, is to a bound."""
        n, first, hover = len(self.gains), self.problem.first_actuator, self.hover_forces_n
        lowest, highest = self.actuator_bounds[:, :n]
        force, rate = self.initial_state[first : first + n], rates[:n]
        room = np.where(force > hover, highest - hover, hover - lowest)
        bound = np.where(rate > 0, self.highest_rates[0, :n], -self.lowest_rates[0, :n])
        of_force = np.abs(force - hover) / np.maximum(room, 1e-9)
        return np.minimum(np.maximum(of_force, np.abs(rate) / np.maximum(bound, 1e-9)), 1.0)
