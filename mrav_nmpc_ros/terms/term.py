"""A cost or a limit: a CasADi expression of one node of the horizon and of its own parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.errors import InputError

_HEAVIEST = 1e9


@dataclass(frozen=True)
class Node:
    """The planned state at one node of the horizon, as CasADi symbols in SI units."""

    #: In the world frame.
    position: ca.SX
    velocity: ca.SX
    #: 3 by 3, from the body frame to the world frame.
    rotation: ca.SX
    #: In the body frame.
    body_rate: ca.SX
    #: Each rotor's thrust.
    forces: ca.SX
    #: From the start of the horizon.
    time: ca.SX
    _acceleration: Callable[[], ca.SX]

    @property
    def acceleration(self) -> ca.SX:
        """In the world frame, and zero in a hover. It takes long to derive, so that waits."""
        return self._acceleration()


Expression = Callable[[Node, ca.SX], Any]


class Term:
    def __init__(
        self, name: str, expression: Expression, weight: ArrayLike, parameters: ArrayLike
    ) -> None:
        if not (isinstance(name, str) and name):
            raise InputError(f"A term's first argument is its name, not {name!r}.")
        self.name, self.expression, self.weight = name, expression, weight
        self.parameters = np.atleast_1d(self.numbers("parameters", parameters))
        if self.parameters.ndim > 2 or not np.isfinite(self.parameters).all():
            raise self.error("its parameters must be finite: one row, or one row for each node")

    def values(self, node: Node, parameters: ca.SX) -> ca.SX:
        """The expression, as a column."""
        try:
            given = self.expression(node, parameters)
            values = ca.SX(ca.vertcat(*given) if isinstance(given, list | tuple) else given)
        except Exception as error:  # it is the user's code, and CasADi raises several kinds
            cause = f"{type(error).__name__}: {str(error).strip()[-300:]}"
            raise self.error(
                f"its expression must take a node and {parameters.numel()} parameters, and give "
                f"a CasADi SX expression. It failed with {cause}"
            ) from error
        if not values.is_vector() or values.is_empty():
            raise self.error(f"its expression has the shape {values.shape}; give a vector")
        if any(
            value.is_constant() and not value.is_regular() for value in ca.vertsplit(ca.vec(values))
        ):
            raise self.error("its expression is always NaN; use CasADi's functions, not math's")
        return ca.vec(values)

    def weights(self, weight: ArrayLike, size: int) -> Array:
        weights = self.for_each_entry("weight", weight, size)
        if not ((weights >= 0) & (weights <= _HEAVIEST)).all():
            raise self.error(f"its weight is {weight!r}; give 0 to {_HEAVIEST:g}")
        return weights

    def for_each_entry(self, what: str, values: ArrayLike, size: int) -> Array:
        numbers = self.numbers(what, values).ravel()
        if len(numbers) not in (1, size):
            raise self.error(f"its expression has {size} entries, but {what} has {len(numbers)}")
        return np.broadcast_to(numbers, size)

    def numbers(self, what: str, values: ArrayLike) -> Array:
        try:
            return np.array(values, dtype=float)
        except (TypeError, ValueError):
            raise self.error(f"{what} must be numbers, not {values!r}") from None

    def error(self, problem: str) -> InputError:
        return InputError(f"{type(self).__name__} '{self.name}': {problem}.")


class Cost(Term):
    """Adds `weight` times the square of each entry of `expression(node, p)`, at each node.

    Args:
        weight: One number, or one for each entry.
        parameters: The first values of `p`.
    """

    def __init__(
        self, name: str, expression: Expression, weight: ArrayLike = 1.0, parameters: ArrayLike = ()
    ) -> None:
        super().__init__(name, expression, weight, parameters)


class Limit(Term):
    """Keeps each entry of `expression(node, p)` between `lower` and `upper`. It is soft.

    Args:
        lower, upper: One number, or one for each entry. Give either or both.
        parameters: The first values of `p`.
        weight: On the square of the amount by which the plan passes the limit.
    """

    def __init__(
        self,
        name: str,
        expression: Expression,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        parameters: ArrayLike = (),
        weight: ArrayLike = 1e5,
    ) -> None:
        super().__init__(name, expression, weight, parameters)
        self.lower = -np.inf if lower is None else lower
        self.upper = np.inf if upper is None else upper

    def excesses(self, values: ca.SX) -> tuple[ca.SX, list[int]]:
        """How far the values are beyond each finite bound, and the entry that each bound is on."""
        lower = self.for_each_entry("lower", self.lower, values.numel())
        upper = self.for_each_entry("upper", self.upper, values.numel())
        sides = [
            (sign * (values[entry] - bounds[entry]), int(entry))
            for sign, bounds in ((-1, lower), (1, upper))
            for entry in np.flatnonzero(np.isfinite(bounds))
        ]
        if not sides or not (lower <= upper).all():
            raise self.error("give lower, upper or both, and with lower no greater than upper")
        return ca.vertcat(*(excess for excess, _ in sides)), [entry for _, entry in sides]
