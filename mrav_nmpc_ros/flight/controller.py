"""One control cycle: the solver, and the previous plan when it fails or is late."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.estimation.estimator import Estimator
from mrav_nmpc_ros.estimation.process import BODY_RATE
from mrav_nmpc_ros.flight.setpoints import Setpoints
from mrav_nmpc_ros.model.hover import Hover
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.solver.base import Solver
from mrav_nmpc_ros.solver.builtin import BuiltinSolver
from mrav_nmpc_ros.solver.problem import Weights

_TINY = 1e-9
_RIGHTING_WEIGHTS: dict[str, ArrayLike] = {
    **dict.fromkeys(("position", "velocity", "acceleration", "angular_acceleration"), (0.0,) * 3),
    "attitude": (100.0, 100.0, 0.0),
    "body_rate": (0.3, 0.3, 0.3),
    "energy": 0.0,
}


def create_solver(config: Config) -> Solver:
    if config["controller.solver"] == "builtin":
        return BuiltinSolver(config)
    from mrav_nmpc_ros.solver.acados import AcadosSolver  # only those who ask for it need it

    return AcadosSolver(config)


class Controller:
    def __init__(
        self, config: Config, estimator: Estimator, timer: Callable[[], float] | None
    ) -> None:
        self.solver = solver = create_solver(config)
        self.setpoints = Setpoints(config)
        self.counters: Counter[str] = Counter(failed_solves=0, late_solves=0, solver_resets=0)
        #: Cycles in a row with no fresh solution, and what was wrong with the last.
        self.misses, self.miss = 0, ""
        self.solve_time_s = 0.0
        #: The input that was applied: force rates in N/s, then servo rates in rad/s.
        self.rates = np.zeros(solver.problem.inputs)

        platform = config.platform
        self._estimator, self._timer = estimator, timer or (lambda: 0.0)
        self._actuators, self._rotors = platform.actuators, len(platform.rotors)
        n, first = self._rotors, solver.problem.first_actuator
        solver.highest_rates[:, n:] = [servo.max_rate_rad_s for servo in platform.servos]
        solver.lowest_rates[:] = -solver.highest_rates
        # Views of the solver's arrays, since slicing in every cycle costs as much as the sums.
        self._lowest_n_s = solver.lowest_rates[:, :n]
        self._highest_n_s = solver.highest_rates[:, :n]
        self._forces_n = solver.initial_state[first : first + n]
        self._planned_forces_n = solver.states[1:-1, first : first + n]
        self._attitude = solver.initial_state[solver.problem.attitude_slice]
        self._plan, self._plan_time_s = solver.inputs.copy(), 0.0
        self._needs_reset, self._prepare_time_s = True, 0.0
        self.righting = False
        self._without_yaw: tuple[str, ...] = ()
        self.configure(config)

    def configure(self, config: Config) -> None:
        self._scale: float = config["controller.rate_bound_scale"]
        self._varying: bool = config["controller.rate_bounds"] == "varying"
        self._deadline_s: float = config["controller.solver_deadline"]
        self._config = config
        self._set_weights()

    def set_righting(self, righting: bool) -> None:
        """While righting, only the attitude counts."""
        self.righting, self._needs_reset = righting, True
        self._set_weights()

    def lose_rotors(self, working: Array, hover: Hover, load: float) -> None:
        """Plan without the rotors that have stopped, and give up the heading.

        That frees what torque is left for keeping the thrust upright. The Tilt-Hex cannot hold
        both. If the rest cannot hover, the vehicle must spin, and the yaw rate is given up too.
        """
        self.solver.working[:] = working
        self.solver.hover_forces_n[:] = hover.forces_n / load
        self._without_yaw = ("attitude",) if hover.feasible else ("attitude", "body_rate")
        self._set_weights()

    def restart(self) -> None:
        """The plan no longer fits the vehicle: start the next one from the estimate."""
        self._needs_reset = True

    def start_flight(self, hover_forces_n: Array) -> None:
        self.solver.working[:] = 1.0
        self.solver.hover_forces_n[:] = hover_forces_n
        self.misses, self._without_yaw = 0, ()
        self.set_righting(False)
        self._plan[:] = 0.0

    def prepare(self, reference: Array) -> None:
        started_s = self._timer()
        solver, estimator = self.solver, self._estimator
        if self._needs_reset:
            self._needs_reset = False
            self._load_state()
            solver.reset()
        solver.reference[:] = reference
        solver.disturbance[:] = estimator.disturbance
        solver.prepare()
        self._prepare_time_s = self._timer() - started_s

    def feedback(self, now_s: float) -> None:
        """Solve from the estimate, and update `setpoints`."""
        started_s = self._timer()
        solver, estimator = self.solver, self._estimator
        self._load_state()
        slope = self._actuators.force_slope(estimator.speeds_rad_s)
        self._bound_rates(slope)
        solved = solver.feedback()
        self.solve_time_s = self._prepare_time_s + self._timer() - started_s
        if solved and self.solve_time_s <= self._deadline_s:
            self.misses = 0
            self._plan[:], self._plan_time_s = solver.inputs, now_s
            self.rates = self._plan[0]
        else:
            self._fall_back(now_s, "late" if solved else "failed")
        self.setpoints.integrate(self.rates, estimator.actuators, slope, estimator.motor_lag_scale)

    def saturation(self) -> Array:
        """For each rotor, from 0 to 1: how near its force, or the rate of that, is to a bound."""
        solver, n = self.solver, self._rotors
        lowest, highest = solver.actuator_bounds[:, :n]
        force, hover, rate = self._forces_n, solver.hover_forces_n, self.rates[:n]
        room = np.where(force > hover, highest - hover, hover - lowest)
        bound = np.where(rate > 0, self._highest_n_s[0], -self._lowest_n_s[0])
        of_force = np.abs(force - hover) / np.maximum(room, _TINY)
        of_rate = np.abs(rate) / np.maximum(bound, _TINY)
        return np.minimum(np.maximum(of_force, of_rate), 1.0)

    def _set_weights(self) -> None:
        instead = {
            name: (*self._config[f"controller.weights.{name}"][:2], 0.0)
            for name in self._without_yaw
        }
        weights = Weights.of(self._config, _RIGHTING_WEIGHTS if self.righting else instead)
        self.solver.set_weights(weights)

    def _load_state(self) -> None:
        """Copy the estimate to the solver."""
        problem, estimator = self.solver.problem, self._estimator
        x, state = self.solver.initial_state, estimator.state
        x[:6] = state[:6]
        self._attitude[:] = problem.attitude.from_quaternion(estimator.quaternion, self._attitude)
        x[problem.attitude_slice.stop :] = state[BODY_RATE.start : estimator.slots.actuators.stop]
        self._forces_n[:] = self._actuators.force(estimator.speeds_rad_s)

    def _bound_rates(self, slope: Array) -> None:
        """The paper's bounds on the force rates: ρ·(df/dw)·ẇ. `slope` is df/dw."""
        slowing, speeding = self._actuators.acceleration_limits(self._estimator.speeds_rad_s)
        scaled = slope * self._scale
        self._lowest_n_s[:] = scaled * slowing
        self._highest_n_s[:] = scaled * speeding
        if self._varying:
            planned_rad_s = self._actuators.speed(self._planned_forces_n)
            lowest, highest = self._actuators.force_rate_limits(planned_rad_s)
            self._lowest_n_s[1:] = self._scale * lowest
            self._highest_n_s[1:] = self._scale * highest

    def _fall_back(self, now_s: float, miss: str) -> None:
        """The paper's back-up: what the last good plan had for now, within the present bounds."""
        solver = self.solver
        self.misses, self.miss = self.misses + 1, miss
        self.counters[f"{miss}_solves"] += 1
        interval = int((now_s - self._plan_time_s) / solver.step_s)
        planned = self._plan[interval] if interval < solver.steps else 0.0
        self.rates = np.clip(planned, solver.lowest_rates[0], solver.highest_rates[0])
        if self.misses >= 2:
            self._needs_reset = True
            self.counters["solver_resets"] += 1
