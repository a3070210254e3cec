"""Decides which terms apply in a cycle, and gives them their numbers."""

import math
from collections.abc import Iterator
from enum import Enum, auto

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import limits, rows
from mrav_nmpc_ros.solver.base import Solver
from mrav_nmpc_ros.terms.box import BOX, keep_in_box
from mrav_nmpc_ros.terms.camera import CAMERA, Camera
from mrav_nmpc_ros.terms.floor import FLOOR
from mrav_nmpc_ros.terms.obstacles import OBSTACLES, Obstacle, Obstacles, finite, slide_round
from mrav_nmpc_ros.terms.speed import SPEED
from mrav_nmpc_ros.terms.tilt import TILT

#: Every controller has these, so that none has to be set up in flight. They start switched off.
BUILT_IN = TILT, SPEED, BOX, OBSTACLES, FLOOR, CAMERA

_RECOVERY_S = 3.0  # after a rotor is lost, or the vehicle has turned back over
_WARNED_S = 1.0
_LEEWAY_M = 0.1
_SMOOTHING_S = 0.1
_DODGING_RAD, _ANY_TILT_RAD = math.radians(50), math.radians(179)
_LIMITED_S = 0.3  # after the plan last touched a limit
#: Of position and velocity, in m and m/s. The errors in x and y count together.
_MOST_ERRORS = np.array([0.2, 0.2, 0.4, 1.0, 1.0, 1.0])
_TOGETHER = np.kron(np.eye(2), [[1, 1, 0], [1, 1, 0], [0, 0, 1]])


class Scope(Enum):
    """Landing, failsafes and recovery come before the terms."""

    ALL = auto()
    CLIMBING = auto()  # all of them, but the reference is not moved: the climb counts from it
    LANDING = auto()  # tilt, speed, the box and obstacles, as far as they cannot hold it up
    NONE = auto()


class TermKeeper:
    def __init__(self, solver: Solver, config: Config) -> None:
        """The solver's terms are `BUILT_IN`, and then the user's."""
        self._solver, self._rows, self._all = solver, solver.term_rows, solver.term_rows.terms
        self._tilt, self._speed, self._box, self._planes, self._floor, self._cone, *own = self._all
        self._own = {live.term.name: live for live in own}
        self._obstacles: Obstacles | None = None
        self._camera = Camera(config)
        self._point_m: Array | None = None
        self._estimate: Estimate
        self._now_s = self._ground_m = 0.0
        self._goal_m = np.zeros(3)  # where the task's own reference ends, however far that is
        self._smoothed_m, self._smoothed_s = solver.states[:, :3].copy(), -math.inf
        self._config = config
        self.start_flight()
        self.configure(config)

    def configure(self, config: Config) -> None:
        self._config, self._clearance_m = config, limits.clearance_m(config)
        self._braking_m_s2 = limits.steady_acceleration_m_s2(config)
        self._speed.set([config["limits.speed"] or 1.0])
        self._switch(self._scope)

    def start_flight(self) -> None:
        self._stopped, self._is_recovering = tuple[int, ...](), False
        self._upset_s = self._left_out_s = self._pressed_s = -math.inf
        for live in self._all:
            live.set()
        self._switch(Scope.NONE)

    def set_term(self, name: str, parameters: ArrayLike | None, weight: ArrayLike | None) -> None:
        if not isinstance(name, str) or name not in self._own:
            raise InputError(f"There is no term {name!r}. The terms are {list(self._own)}.")
        self._own[name].set(parameters, weight)

    def set_obstacles(self, obstacles: Obstacles) -> None:
        self._obstacles = obstacles if obstacles.each else None
        self._planes.set(np.zeros(self._planes.parameters.shape[1]))
        self._switch(self._scope)

    @property
    def obstacles(self) -> tuple[Obstacle, ...]:
        return self._obstacles.each if self._obstacles else ()

    def look_at(self, point: ArrayLike | None) -> None:
        self._point_m = None if point is None else finite("The point to look at", point, 3)
        self._switch(self._scope)

    def as_obstacle(self, estimate: Estimate, has_plan: bool) -> Obstacle:
        radius_m, states = limits.tip_radius_m(self._config.platform), self._solver.states
        if not (has_plan and np.abs(states[:, :6]).max() < limits.FAR_M):
            return Obstacle(estimate.position_m, radius_m, estimate.velocity_m_s)
        path = np.column_stack([estimate.delay_s + self._rows.times_s, states[:, :3]])
        now_m = estimate.position_m - estimate.delay_s * estimate.velocity_m_s
        return Obstacle(now_m, radius_m, states[-1, 3:6], path=path)

    def enter(self, scope: Scope, estimate: Estimate, ground_m: float, is_righting: bool) -> None:
        """Call first in each cycle that is solved."""
        self._estimate, self._now_s, self._ground_m = estimate, estimate.time_s, ground_m
        if is_righting or estimate.hover.stopped != self._stopped:
            self._stopped, self._upset_s = estimate.hover.stopped, self._now_s
        self._is_recovering = estimate.hover.spins or self._now_s < self._upset_s + _RECOVERY_S
        if (scope := Scope.NONE if self._is_recovering else scope) is not self._scope:
            self._switch(scope)

    def shape(self, horizon: Array) -> None:
        """Changes the task's reference in place, so that it does not fight the limits."""
        if self._box.is_wanted and self._scope is not Scope.CLIMBING:
            corners_m = self._box.parameters[0]
            keep_in_box(horizon, corners_m[:3], corners_m[3:6], self._braking_m_s2)
        if self._cone.is_wanted and self._point_m is not None:
            sight_m = self._point_m - self._estimate.position_m
            self._camera.face(horizon, self._rows.times_s, sight_m, self._estimate.quaternion)
        if self._planes.is_wanted:
            self._goal_m[:] = horizon[-1, rows.POSITION]

    @property
    def is_limited(self) -> bool:
        """Whether the plan is up against a limit, and so may depart from the reference."""
        return self._now_s < self._pressed_s + _LIMITED_S and self._scope is not Scope.NONE

    def update(self, start_s: float) -> None:
        """Before the solver's `prepare`, for a horizon that starts at this time."""
        if self._floor.is_wanted:  # it may still fly as low as it is asked to
            lowest_m = limits.floor_m(self._config, self._ground_m) + self._clearance_m
            self._floor.parameters[:, 0] = np.minimum(
                self._solver.reference[:, 2] - _LEEWAY_M, lowest_m
            )
        if self._cone.is_wanted and self._point_m is not None:
            pose = self._estimate.position_m, self._estimate.quaternion
            self._cone.set(self._camera.parameters(self._point_m, *pose))
        if self._planes.is_wanted and self._obstacles:
            self._place_planes(self._obstacles, start_s)
        if self._rows.is_pressed():
            self._pressed_s = self._now_s
        if self.is_limited:
            self._bound_the_pull()
        if self._tilt.is_wanted:
            self._tilt.parameters[:, 0] = self._most_tilt_rad()

    def solve_without(self) -> bool:
        """After a solve that failed: tries again with no terms, in case one is the cause."""
        if not self._rows.is_any_on:
            return False
        scope = self._scope
        self._switch(Scope.NONE)
        self._solver.prepare()
        if solved := self._solver.feedback():
            self._left_out_s = self._now_s
        self._switch(scope)
        return solved

    def warnings(self, is_solving: bool) -> Iterator[str]:
        for live in self._all:
            if live.fault:
                yield f"the term '{live.term.name}' was dropped: {live.fault}"
            elif is_solving and (excess := live.excess(looks_ahead=live.term not in BUILT_IN)):
                yield f"the limit '{live.term.name}' cannot be kept: it is passed by {excess:.2g}"
        if is_solving and self._now_s < self._left_out_s + _WARNED_S:
            yield "the terms were left out of a solve that failed with them"
        if is_solving and self._is_recovering and any(self._wanted(Scope.ALL)):
            yield "limits, obstacles and terms are ignored while the vehicle recovers or spins"

    def _place_planes(self, obstacles: Obstacles, start_s: float) -> None:
        solver, is_landing = self._solver, self._scope is Scope.LANDING
        # The planes follow a smoothed plan. Others know this one only late, and if it changed
        # sides faster than that, two vehicles could keep swerving the same way.
        step_s, self._smoothed_s = start_s - self._smoothed_s, start_s
        if 0 <= step_s < _SMOOTHING_S and np.isfinite(self._smoothed_m).all():
            self._smoothed_m += step_s * solver.states[:, 3:6]
            self._smoothed_m += step_s / _SMOOTHING_S * (solver.states[:, :3] - self._smoothed_m)
        else:
            self._smoothed_m = solver.states[:, :3].copy()
        plan = start_s + self._rows.times_s, self._smoothed_m, self._goal_m
        planes, ways = obstacles.planes(*plan, self._clearance_m, is_landing)
        self._planes.parameters[:] = planes.reshape(len(planes), -1)
        if not is_landing and np.isfinite(ways).all():
            slide_round(solver.reference[:, rows.POSITION], planes, ways)

    def _most_tilt_rad(self) -> float:
        """Without a limit of the user's, it still does not turn over to dodge an obstacle."""
        if given_deg := self._config["limits.tilt_deg"]:
            return math.radians(given_deg)
        if not self.is_limited:
            return _ANY_TILT_RAD
        horizon = self._solver.reference
        x, y, z = horizon[:, rows.ACCELERATION].T
        _, about_x, about_y, _ = horizon[:, rows.QUATERNION].T
        asked_rad = np.maximum(
            np.arctan2(np.hypot(x, y), z + GRAVITY_M_S2),
            2 * np.arcsin(np.minimum(np.hypot(about_x, about_y), 1)),
        )
        return min(max(_DODGING_RAD, 1.5 * asked_rad.max()), _ANY_TILT_RAD)

    def _bound_the_pull(self) -> None:
        """A reference far beyond a limit would pull so hard that the iteration diverges, and that
        the vehicle gives up height for speed. So it is drawn to the plan, as by a Huber loss."""
        horizon, planned = self._solver.reference[1:, :6], self._solver.states[1:, :6]
        errors = horizon - planned
        sizes = np.sqrt(errors**2 @ _TOGETHER)
        if np.isfinite(sizes).all():
            horizon[:] = planned + errors * _MOST_ERRORS / np.maximum(sizes, _MOST_ERRORS)

    def _wanted(self, scope: Scope) -> list[bool]:
        """For each term, in their order."""
        config, looks = self._config, self._point_m is not None
        has_box = config["limits.box_min"] or config["limits.box_max"]
        has_tilt = config["limits.tilt_deg"] or self._obstacles
        in_landing = has_tilt, config["limits.speed"], has_box, self._obstacles
        others = self._obstacles or looks, looks, *self._own
        return [
            *(bool(given) and scope is not Scope.NONE for given in in_landing),
            *(bool(given) and scope in (Scope.ALL, Scope.CLIMBING) for given in others),
        ]

    def _switch(self, scope: Scope) -> None:
        self._scope = scope
        for live, is_wanted in zip(self._all, self._wanted(scope), strict=True):
            live.want(is_wanted)
        if self._box.is_wanted:
            box = self._box.parameters
            box[:, :6] = np.concatenate(limits.box_m(self._config))
            box[-1, 6] = 1 / (2 * self._braking_m_s2)
            if scope is Scope.LANDING:
                box[:, 2] = -limits.FAR_M
