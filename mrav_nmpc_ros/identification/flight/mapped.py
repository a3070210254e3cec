"""Runs a CasADi function over the rows of arrays, without copying them."""

import casadi as ca
import numpy as np

from mrav_nmpc_ros.arrays import Array


def evaluate(function: ca.Function, *arguments: Array) -> Array:
    """A row for each of the function's columns, in its arguments and in its one result."""
    buffer, run = function.buffer()
    arrays = [np.ascontiguousarray(argument, dtype=float) for argument in arguments]
    result = np.empty(function.size_out(0)[::-1])
    for index, array in enumerate(arrays):
        buffer.set_arg(index, array.data)
    buffer.set_res(0, result.data)
    run()
    return result
