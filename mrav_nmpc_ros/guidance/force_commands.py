"""Forces for the tool that come one at a time, beside the reference."""

from collections import deque

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.errors import InputError

_TIMEOUT_S, _FURTHEST_S = 0.5, 10.0
_SPACING_S = 0.02  # of those that are kept
_LARGEST_N = 1e7


class ForceCommands:
    """Between two commands the force is interpolated, and the last one holds for `_TIMEOUT_S`."""

    def __init__(self) -> None:
        self.samples: deque[Array] = deque(maxlen=round(2 * _FURTHEST_S / _SPACING_S))

    def add(self, stamp: float, force: ArrayLike, now_s: float, clock_offset_s: float) -> None:
        try:
            sample = np.append(float(stamp) - clock_offset_s, np.array(force, float).reshape(3))
        except (TypeError, ValueError, OverflowError):
            raise InputError("Give a stamp in s, and a force as x, y and z in N.") from None
        if not (np.abs(sample[1:]) < _LARGEST_N).all():
            raise InputError(f"The force is {sample[1:].tolist()}: give finite numbers, in N.")
        if not -_TIMEOUT_S < sample[0] - now_s < _FURTHEST_S:
            raise InputError(
                f"The force's stamp is {sample[0] - now_s:+.2f} s from the controller's clock: "
                f"give one from now to {_FURTHEST_S:g} s ahead."
            )
        samples = self.samples
        while samples and samples[-1][0] >= sample[0]:  # it replaces what was planned from then on
            samples.pop()
        if len(samples) > 1 and samples[-1][0] - samples[-2][0] < _SPACING_S:
            samples.pop()
        if samples and (ended_s := samples[-1][0] + _TIMEOUT_S) < sample[0]:
            samples.append(np.append(ended_s, samples[-1][1:]))
            samples.extend(np.array([at_s, 0.0, 0.0, 0.0]) for at_s in (ended_s, sample[0]))
        samples.append(sample)

    def at(self, times_s: Array) -> Array:
        """It forgets those that are too old for these times."""
        while len(self.samples) > 1 and self.samples[1][0] < times_s.min():
            self.samples.popleft()
        stamps_s, *axes = np.transpose(self.samples)
        forces_n = np.transpose([np.interp(times_s, stamps_s, axis, left=0.0) for axis in axes])
        if times_s.min() > stamps_s[-1] + _TIMEOUT_S:
            self.samples.clear()
        return forces_n * (times_s <= stamps_s[-1] + _TIMEOUT_S)[:, None]
