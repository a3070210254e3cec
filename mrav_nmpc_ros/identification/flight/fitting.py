"""Least squares with priors and outliers, and an uncertainty that does not assume white errors."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.identification.measurements.signals import deviation

Values = dict[str, Array]
#: From errors, a row for each time, to rows that count as independent and of unit size.
Weights = Callable[[Array], Array]

_STRETCHES = 12
_OUTLIER = 3.0  # in deviations; beyond it, Huber's loss is linear
_TINY = 1e-12


@dataclass(frozen=True)
class Found:
    """A value that a flight was searched for, in SI units. NaN stands for what there is none of."""

    #: The fit's, whether it is believed or not.
    value: float
    #: One standard deviation.
    uncertainty: float
    is_shown: bool
    configured: float

    @property
    def written(self) -> float:
        return self.value if self.is_shown else self.configured


@dataclass(frozen=True)
class Prior:
    """What is known beforehand. With a deviation of zero, the value is held."""

    mean: ArrayLike
    deviation: ArrayLike = 0.0
    lowest: float = -np.inf


@dataclass(frozen=True, eq=False)
class Fit:
    values: Values
    deviations: Values

    def __getitem__(self, name: str) -> tuple[float, float]:
        """A scalar, and its deviation."""
        return self.values[name].item(), self.deviations[name].item()

    def combined(self, other: "Fit") -> "Fit":
        """The weighted mean of two fits of one flight, less sure by half of their difference."""
        values, deviations = {}, {}
        for name, value in self.values.items():
            own, others = self.deviations[name], other.deviations[name]
            gap = other.values[name] - value
            values[name] = value + gap * own**2 / (own**2 + others**2 + _TINY**2)
            deviations[name] = np.hypot(np.minimum(own, others), gap / 2)
        return Fit(values, deviations)

    def held(self) -> dict[str, Prior]:
        return {name: Prior(value) for name, value in self.values.items()}


def fit(
    errors: Callable[[Values], Array],
    priors: Mapping[str, Prior],
    weights_for: Callable[[Array], Weights],
    start: Fit | None = None,
    rounds: int = 2,
) -> Fit:
    """The weights are chosen anew in each round, from the errors that the last one left."""
    sizes = [np.size(prior.mean) for prior in priors.values()]

    def joined(parts: list[ArrayLike]) -> Array:
        return np.hstack([np.resize(part, size) for part, size in zip(parts, sizes, strict=True)])

    def named(flat: Array) -> Values:
        return dict(zip(priors, np.split(flat, np.cumsum(sizes)[:-1]), strict=True))

    means, spreads, lowest = (
        joined([getattr(prior, part) for prior in priors.values()]).astype(float)
        for part in ("mean", "deviation", "lowest")
    )
    free = spreads > 0

    # The unknowns count in prior deviations, from one at the mean, which sizes SciPy's first step.
    def unknowns_of(flat: Array) -> Array:
        return 1 + (flat - means)[free] / spreads[free]

    def values_of(unknowns: Array) -> Values:
        flat = means.copy()
        flat[free] += (unknowns - 1) * spreads[free]
        return named(flat)

    def residuals(unknowns: Array, weights: Weights, trust: Array) -> Array:
        return np.append(weights(errors(values_of(unknowns))) * trust, unknowns - 1)

    bounds = unknowns_of(lowest)
    known = start.values if start else {}
    first = joined([known.get(name, prior.mean) for name, prior in priors.items()])
    unknowns = np.maximum(unknowns_of(first), bounds + 1e-3)
    for _ in range(rounds):
        left = errors(values_of(unknowns))
        weights = weights_for(left)
        rows = weights(left)
        trust = np.maximum(np.abs(rows) / (_OUTLIER * deviation(rows) + _TINY), 1) ** -0.5
        result = least_squares(
            residuals,
            unknowns,
            bounds=(bounds, np.inf),
            args=(weights, trust),
            diff_step=1e-6,
            ftol=0.3 / rows.size,  # a change of χ² by less than 1 means nothing
            max_nfev=25,
        )
        unknowns = result.x
    deviations = np.zeros(len(means))
    deviations[free] = spreads[free] * _deviations(result.jac, result.fun, rows.size)
    return Fit(values_of(unknowns), named(deviations))


def _deviations(slopes: Array, residuals: Array, count: int) -> Array:
    """The larger of the formal deviation and a jackknife's, over stretches of time."""
    information = slopes.T @ slopes
    shifts = [
        np.linalg.solve(information - slopes[rows].T @ slopes[rows], residuals[rows] @ slopes[rows])
        for rows in np.array_split(np.arange(count), _STRETCHES)
    ]
    jackknife = (_STRETCHES - 1) * np.var(shifts, axis=0)
    return np.sqrt(np.maximum(jackknife, np.diag(np.linalg.inv(information))))
