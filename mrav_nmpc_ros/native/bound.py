"""Evaluates CasADi expressions from arrays into arrays, with no compiler.

On a handful of numbers, a whole such call takes as long as two of NumPy's.
"""

from collections.abc import Sequence

import casadi as ca

from mrav_nmpc_ros.arrays import Array


class Bound:
    """`evaluate` reads each input's array, and fills each output's, row by row."""

    def __init__(
        self, inputs: Sequence[tuple[ca.SX, Array]], outputs: Sequence[tuple[ca.SX, Array]]
    ) -> None:
        results = [ca.densify(ca.vec(value.T)) for value, _ in outputs]
        self._function = ca.Function("bound", [x for x, _ in inputs], results, {"cse": True})
        self._buffer, self.evaluate = self._function.buffer()
        self._arrays = [array for _, array in (*inputs, *outputs)]  # CasADi holds only addresses
        for index, (_, array) in enumerate(inputs):
            self._buffer.set_arg(index, array.data)
        for index, (_, array) in enumerate(outputs):
            self._buffer.set_res(index, array.data)
