"""Spheres and cylinders, still or moving.

At each node, the vehicle stays behind planes that touch the nearest few. Any such plane keeps it
clear, so the solver's work is the same for one obstacle as for many, and the planes can be turned
to choose the side to pass on.
"""

from collections.abc import Iterable

import casadi as ca
import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.reference.limits import FAR_M
from mrav_nmpc_ros.terms.term import Limit, Node

MAX_OBSTACLES = 32

_NEAREST = 4
_PATH_STEP_S, _PATH_STEPS = 0.05, 100
_PATH_S = _PATH_STEP_S * np.arange(_PATH_STEPS)
#: Spheres are passed anticlockwise about this axis. It leans, to serve in a vertical meeting too.
_UP = np.array([0.1, 0.0, 1.0]) / np.hypot(0.1, 1.0)
_KEEP_RIGHT = 0.25  # the tangent of the angle by which a plane is turned when met head-on
_STILL_M = 0.1
_MOST_ASIDE_M = 0.5
# A path is a plan, which will change. So it is kept further from, and more so further ahead.
_MARGIN_M, _MARGIN_M_S = 0.08, 0.3
_SUM = np.ones((3, 1))


def _excess_m(node: Node, p: ca.SX) -> ca.SX:
    """`p` is each plane's unit normal and its distance from the origin."""
    planes = ca.reshape(p, 4, _NEAREST)
    return planes[3, :].T - planes[:3, :].T @ node.position


OBSTACLES = Limit("obstacles", _excess_m, upper=0.0, parameters=np.zeros(4 * _NEAREST), weight=2e4)


class Obstacle:
    """A sphere; or with an `axis`, an endless cylinder. In the world frame, in m and m/s.

    Args:
        path: Where it will be, in place of a steady `velocity`: rows of a time from now in s, x, y
            and z. After the last row it moves at `velocity`.

    Raises:
        InputError: if a value has the wrong shape or is not finite.
    """

    def __init__(
        self,
        position: ArrayLike,
        radius: float,
        velocity: ArrayLike = (0.0, 0.0, 0.0),
        axis: ArrayLike | None = None,
        path: ArrayLike | None = None,
    ) -> None:
        self.position = finite("An obstacle's position", position, 3)
        self.radius = finite("An obstacle's radius", radius, 1).item()
        self.velocity = finite("An obstacle's velocity", velocity, 3)
        self.axis = None if axis is None else direction("An obstacle's axis", axis)
        if self.radius < 0:
            raise InputError(f"An obstacle's radius is {radius}: it must not be negative.")
        #: At each of `_PATH_S`, how far its path is from where its velocity would take it.
        self.detours_m = np.zeros((_PATH_STEPS, 3))
        self.path = None if path is None else finite("An obstacle's path", path, -1, 4)
        if self.path is not None and (is_ahead := self.path[:, 0] > 0).any():
            times_s, places_m = np.hsplit(
                np.vstack([[0, *self.position], self.path[is_ahead]]), [1]
            )
            if (np.diff(times_s[:, 0]) <= 0).any():
                raise InputError("The times of an obstacle's path must rise.")
            for i, detours_m in enumerate((places_m - self.position - times_s * self.velocity).T):
                self.detours_m[:, i] = np.interp(_PATH_S, times_s[:, 0], detours_m)

    def after(self, age_s: float) -> "Obstacle":
        """The same obstacle, as it is this much later."""
        detour_m = [np.interp(age_s, _PATH_S, detours_m) for detours_m in self.detours_m.T]
        position_m = self.position + age_s * self.velocity + detour_m
        path = None if self.path is None else self.path - [age_s, 0, 0, 0]
        return Obstacle(position_m, self.radius, self.velocity, self.axis, path)


class Obstacles:
    """Those that are known at `time_s`."""

    def __init__(self, obstacles: Iterable[Obstacle], time_s: float) -> None:
        self.each = each = tuple(obstacles) if isinstance(obstacles, Iterable) else (obstacles,)
        if len(each) > MAX_OBSTACLES or not all(isinstance(one, Obstacle) for one in each):
            raise InputError(f"Give a list of up to {MAX_OBSTACLES} Obstacle objects.")
        self.time_s = time_s
        # The arrays' axes are the obstacle, the node, and x, y and z.
        self._radii_m = np.array([one.radius for one in each])[:, None, None]
        self._positions_m = np.array([[one.position] for one in each])
        self._velocities_m_s = np.array([[one.velocity] for one in each])
        self._detours_m = np.array([one.detours_m for one in each])
        self._has_paths = np.array([one.path is not None for one in each])[:, None, None]
        self._axes = np.array([[0 * _UP if one.axis is None else one.axis] for one in each])
        self._ups = np.array([[_UP if one.axis is None else one.axis] for one in each])

    def planes(
        self, times_s: Array, plan_m: Array, goal_m: Array, clearance_m: float, is_landing: bool
    ) -> tuple[Array, Array]:
        """At each node: the planes of `OBSTACLES`, and the way round the nearest to the goal.

        For a landing the planes stand upright, so that they move the vehicle aside and never hold
        it up.
        """
        centres_m, nodes = self._centres_m(times_s - self.time_s), np.arange(len(times_s))
        margins_m = _MARGIN_M + _MARGIN_M_S * np.minimum(times_s - times_s[0], 1.0)[:, None]
        radii_m = self._radii_m + (clearance_m + 1e-9) + self._has_paths * margins_m
        away_m = self._across(plan_m - centres_m)
        # A fast plan could step over a thin obstacle, so take its nearest point around each node.
        strides_m = (
            away_m[:, np.minimum(nodes + 1, nodes[-1])] - away_m[:, np.maximum(nodes - 1, 0)]
        )
        shares = -_dot(away_m, strides_m) / (_dot(strides_m, strides_m) + 1e-9)
        away_m += np.minimum(np.maximum(shares, -0.25), 0.25) * strides_m
        gaps_m = _length(away_m) - radii_m
        # Head-on, neither side is better, and the vehicle would stop. So all keep to the right; or
        # go over, where that would be under. One whose goal is inside must not circle for ever.
        goals_m = self._across(goal_m - centres_m[:, -1:])
        right = _cross(goals_m - away_m[:, :1], self._ups)
        right /= _length(right) + _STILL_M
        right *= np.where(right[..., 2:] < -0.5, -1, 1)
        outside = np.minimum(_length(goals_m) / radii_m, 1)
        normals = away_m + _KEEP_RIGHT * outside * radii_m * right + 1e-9
        if is_landing:
            normals = self._across(normals * [1, 1, 0])
        normals /= _length(normals) + 1e-30
        offsets_m = _dot(normals, centres_m) + radii_m
        # Another vehicle may move its plan into a gap just as this one does, so each takes half.
        offsets_m += self._has_paths * np.maximum(_dot(normals, plan_m) - offsets_m, 0) / 2
        if is_landing:  # an upright plane reaches far above and below its obstacle
            offsets_m[gaps_m > radii_m] = -FAR_M

        nearest = gaps_m[..., 0].argsort(axis=0)[:_NEAREST]
        planes = np.zeros((len(nodes), _NEAREST, 4))
        planes[:, :, 3] = -FAR_M
        chosen = np.concatenate([normals, offsets_m], axis=2)[nearest, nodes]
        planes[:, : len(nearest)] = chosen.swapaxes(0, 1)
        ways_m = (goals_m - away_m)[nearest[0], nodes]
        ways_m -= _dot(ways_m, planes[:, 0, :3]) * planes[:, 0, :3]
        return planes, ways_m * (outside[nearest[0], nodes] == 1) / (_length(ways_m) + _STILL_M)

    def _centres_m(self, ahead_s: Array) -> Array:
        steps = (ahead_s / _PATH_STEP_S).clip(0, _PATH_STEPS - 1.001)
        before, shares = steps.astype(int), (steps % 1)[:, None]
        detours_m = (1 - shares) * self._detours_m[:, before] + shares * self._detours_m[
            :, before + 1
        ]
        return self._positions_m + self._velocities_m_s * ahead_s[:, None] + detours_m

    def _across(self, vectors: Array) -> Array:
        return vectors - _dot(vectors, self._axes) * self._axes


def slide_round(horizon_m: Array, planes: Array, ways: Array) -> None:
    """Moves a reference aside by as much as it is behind the nearest plane. Straight into a wide
    obstacle, it would hold the vehicle in front of it."""
    depths_m = planes[:, 0, 3:] - _dot(planes[:, 0, :3], horizon_m)
    horizon_m[1:] += (depths_m.clip(0, _MOST_ASIDE_M) * ways)[1:]


def finite(what: str, values: ArrayLike, *shape: int) -> Array:
    try:
        numbers = np.array(values, dtype=float).reshape(shape)
        if (np.abs(numbers) <= FAR_M).all():
            return numbers
    except (TypeError, ValueError, OverflowError):
        pass
    count = f"rows of {shape[-1]}" if len(shape) > 1 else shape[0]
    raise InputError(f"{what} is {values!r}: give {count} finite numbers, within {FAR_M:g}.")


def direction(what: str, values: ArrayLike) -> Array:
    vector = finite(what, values, 3)
    if not np.linalg.norm(vector):
        raise InputError(f"{what} is zero: give a direction.")
    return vector / np.linalg.norm(vector)


def _dot(a: Array, b: Array) -> Array:
    return (a * b) @ _SUM


def _length(vectors: Array) -> Array:
    return np.sqrt(_dot(vectors, vectors))


def _cross(a: Array, b: Array) -> Array:
    """NumPy's own takes three times as long."""
    return a[..., [1, 2, 0]] * b[..., [2, 0, 1]] - a[..., [2, 0, 1]] * b[..., [1, 2, 0]]
