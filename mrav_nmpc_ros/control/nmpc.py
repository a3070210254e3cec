"""One control cycle: the solver, and the previous plan when it fails or is late."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike, read_only
from mrav_nmpc_ros.control.plan import Plan
from mrav_nmpc_ros.control.plan_keeper import PlanKeeper
from mrav_nmpc_ros.control.recovery import RecoveryWeights, force_range_n, needs_reversals
from mrav_nmpc_ros.control.righting import RIGHTING_WEIGHTS, righting_reference
from mrav_nmpc_ros.control.spin_weights import LAST_NODE_IN_A_SPIN
from mrav_nmpc_ros.control.term_keeper import BUILT_IN, TermKeeper
from mrav_nmpc_ros.control.trial import gentle_weights
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.guidance.task import Horizon
from mrav_nmpc_ros.model.hover import Hover, find_hover, holds_any_attitude
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference.reach import is_aerobatic, is_beyond_the_thrust
from mrav_nmpc_ros.solver.choice import create_solver
from mrav_nmpc_ros.solver.initial_conditions import InitialConditions
from mrav_nmpc_ros.solver.problem import Weights
from mrav_nmpc_ros.terms.loading import users_terms
from mrav_nmpc_ros.terms.term import Term

_LONGEST_SHIFT_S = 0.02
_LOOK_EVERY_S = 0.03  # for aerobatics, which enter at the horizon's far end
_LEVELLING_S = 2.0  # the vehicle is still banked when its reference no longer is
# With too little thrust, the vehicle falls behind a swinging reference and then swings wider than
# it. This multiplies the weight on the velocity, which damps that.
_SATURATED_DAMPING = 4.0


class Nmpc:
    def __init__(
        self, config: Config, timer: Callable[[], float] | None, terms: Iterable[Term] = ()
    ) -> None:
        self.solver = solver = create_solver(config, [*BUILT_IN, *users_terms(config, terms)])
        self.terms = TermKeeper(solver, config)
        self.counters: Counter[str] = Counter(failed_solves=0, late_solves=0, solver_resets=0)
        platform, self._timer = config.platform, timer or (lambda: 0.0)
        self._initial = InitialConditions(solver, platform)
        self._reference, self._gentle_weights = (
            read_only(solver.reference),
            gentle_weights(platform),
        )
        self._inputs = solver.inputs.copy()
        self._first_input, self._solved_s, self._prepare_time_s = (
            read_only(self._inputs[0]),
            0.0,
            0.0,
        )
        #: What the plan was made for.
        self._hover, self._is_righting, self._relocations = find_hover(platform), False, 0
        self._is_gentle = self._turns_fast = self._reverses = False
        self._keeper, self._prepared_s, self._config = PlanKeeper(solver), 0.0, config
        self.start_flight()
        self.configure(config)

    def configure(self, config: Config) -> None:
        varying = config["controller.rate_bounds"] == "varying"
        self._initial.configure(config["controller.rate_bound_scale"], varying)
        self._deadline_s: float = config["controller.solver_deadline"]
        self._config = config
        self.terms.configure(config)
        self._set_weights()

    def start_flight(self) -> None:
        self._misses, self._miss, self._needs_reset = 0, "", True
        self._aerobatic_s = self._saturated_s = self._next_look_s = -np.inf
        self._is_saturated = False
        self._firmness = 1.0
        self._recovery = RecoveryWeights(self._config.platform)
        self._inputs[:] = 0.0
        self.terms.start_flight()
        self._set_weights()

    def prepare(
        self,
        time_s: float,
        estimate: Estimate,
        horizon: Horizon,
        is_righting: bool,
        is_gentle: bool,
        rocked_s: float,
    ) -> None:
        """Linearise along the last plan. This needs no new sample."""
        started_s, solver = self._timer(), self.solver
        has_leapt = estimate.relocations != self._relocations or is_righting != self._is_righting
        is_reweighted = self._recovery.have_changed(estimate, rocked_s, solver.rate_axis)
        is_reweighted |= is_gentle != self._is_gentle or horizon.firmness != self._firmness
        self._firmness, solver.tracked_m[:] = horizon.firmness, horizon.tracked_m
        reverses = bool(estimate.hover.stopped) and needs_reversals(
            self._config.platform, estimate, horizon.rows[0]
        )
        if estimate.hover is not self._hover or reverses != self._reverses:
            is_reweighted, self._reverses = True, reverses
            self._plan_for(estimate.hover)
        if is_reweighted or has_leapt:
            self._relocations = estimate.relocations
            self._is_righting, self._is_gentle = is_righting, is_gentle
            self._set_weights()
        if self._needs_reset or has_leapt:
            self._needs_reset = False
            self._initial.load(estimate.vehicle)
            solver.reset()
        if time_s >= self._next_look_s:
            self._next_look_s = time_s + _LOOK_EVERY_S
            if is_aerobatic(horizon.rows):
                self._aerobatic_s = time_s
                if not (self._hover.stopped or holds_any_attitude(self._config.platform)):
                    self._keeper.turn_over()
                if is_beyond_the_thrust(self._config.platform, horizon.rows):
                    self._saturated_s = time_s
            if self._is_saturated != (time_s < self._saturated_s + _LEVELLING_S):
                self._is_saturated = not self._is_saturated
                self._set_weights()
        self._turns_fast = bool(self._hover.stopped) or time_s < self._aerobatic_s + _LEVELLING_S
        self._turns_fast |= self.terms.is_limited  # a swerve is not in the reference
        if self._turns_fast:
            self._keeper.shift(min(max(time_s - self._prepared_s, 0.0), _LONGEST_SHIFT_S))
        self._prepared_s = time_s
        solver.reference[:] = righting_reference(estimate) if is_righting else horizon.rows
        solver.disturbance[:], solver.gains[:] = estimate.disturbance, estimate.gains
        self.terms.update(time_s + estimate.delay_s)
        solver.prepare()
        self._prepare_time_s = self._timer() - started_s

    def feedback(self, estimate: Estimate) -> Plan:
        started_s = self._timer()
        self._initial.load(estimate.vehicle)
        solved = self.solver.feedback() or self.terms.solve_without()
        solve_time_s = self._prepare_time_s + self._timer() - started_s
        if solved and solve_time_s <= self._deadline_s:
            self._misses, rates = 0, self._first_input
            self._inputs[:], self._solved_s = self.solver.inputs, estimate.time_s
            if self._turns_fast:
                self._keeper.restrain()
        else:
            rates = self._fall_back(estimate.time_s, "late" if solved else "failed")
        health = self._misses, self._miss, solve_time_s
        return Plan(rates, self._reference, self._hover, *health, self.terms.is_limited)

    def _plan_for(self, hover: Hover) -> None:
        solver, config, self._hover = self.solver, self._config, hover
        solver.hover_forces_n[:], solver.rate_axis[:] = hover.forces_n, hover.stubborn_axis
        range_n = force_range_n(config.platform, hover, self._reverses)
        solver.actuator_bounds[:, : len(solver.gains)] = range_n
        solver.intervals_s[:-1] = intervals_s = config.intervals_s(hover.longest_step_s)
        # No step follows the last node, so its interval only weighs.
        solver.intervals_s[-1] = intervals_s[-1] * (LAST_NODE_IN_A_SPIN if hover.spins else 1.0)

    def _set_weights(self) -> None:
        instead: Mapping[str, ArrayLike]
        if self._is_righting:
            instead = RIGHTING_WEIGHTS
        elif self._is_gentle and not self._hover.stopped:
            instead = self._gentle_weights
        else:
            instead = self._recovery.weights(self._config, self._hover)
        if self._is_saturated and not instead:
            velocity = np.multiply(self._config["controller.weights.velocity"], _SATURATED_DAMPING)
            instead = {"velocity": velocity}
        weights = Weights.of(self._config, instead)
        weights.residual[:3] *= self._firmness
        self.solver.set_weights(weights)

    def _fall_back(self, now_s: float, miss: str) -> Array:
        """The paper's back-up: what the last good plan had for now, within the present bounds."""
        solver = self.solver
        self._misses, self._miss = self._misses + 1, miss
        self.counters[f"{miss}_solves"] += 1
        if self._misses >= 2:
            self._needs_reset = True
            self.counters["solver_resets"] += 1
        interval = np.searchsorted(np.cumsum(solver.intervals_s), now_s - self._solved_s, "right")
        planned = self._inputs[interval] if interval < solver.steps else 0.0
        return np.clip(planned, solver.lowest_rates[0], solver.highest_rates[0])
