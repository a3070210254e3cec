"""Array types shared by the whole package."""

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[np.float64]
ArrayLike = npt.ArrayLike


def read_only(array: Array) -> Array:
    """A view that follows the array, and refuses to be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def clip(values: ArrayLike, low: ArrayLike, high: ArrayLike) -> Array:
    """For the cycle: on a few numbers, NumPy's own takes several times as long."""
    return np.minimum(np.maximum(values, low), high)


def scaled_to_within(values: Array, most: float) -> Array:
    """All by one factor, so that they keep their proportions."""
    return values * (most / max(np.abs(values).max(), most))


def interpolate(at: Array, knots: Array, rows: Array) -> Array:
    """`np.interp`, for values that are a row at each knot."""
    return np.column_stack([np.interp(at, knots, column) for column in rows.T])
