"""Finds the few samples of a derivative that their neighbours do not bear out.

A secant is the change of a value between two samples, over their interval. Each axis is judged
alone. What recurs among the neighbours is noise, and is left as it is.
"""

import numpy as np
import numpy.typing as npt

from mrav_nmpc_ros.arrays import Array

Mask = npt.NDArray[np.bool_]
_Index = npt.NDArray[np.intp]

#: So many wrong samples in a row are still told from noise.
FEW = 5
_NEIGHBOURS = 12  # on each side
_NOISE_MARGIN = 6.0
_STRAY_POSES = 4.0  # measured poses stray this much further than their usual noise suggests
_DENSE_S = 0.06  # over a longer interval, a lone move may be meant
_AT_AN_END = 60.0  # there, a corner looks like a seam


def without_seams(intervals_s: Array, secants: Array, least: float) -> tuple[Array, Mask]:
    """The secants with steps in the value taken out, and where those were.

    `least` is the second derivative that a step must imply, to count as one.
    """
    is_seam = np.zeros(secants.shape, dtype=bool)
    if len(secants) < 2 * FEW:
        return secants, is_seam
    floors = np.where(intervals_s < _DENSE_S, least * intervals_s, np.inf)
    changes = np.diff(secants, axis=0)
    kinks = np.abs(np.diff(changes, axis=0))
    kinks = np.concatenate([kinks[:1], kinks, kinks[-1:]])
    at, axis = _standing_out(kinks, _STRAY_POSES * kinks, floors)
    if not len(at):
        return secants, is_seam

    # The median of five passes a corner or a ramp, and drops a step or a lone stray value.
    last = len(secants) - 1
    around = np.clip(at[:, None] + np.arange(-2, 3), 0, last)
    usual = np.sort(secants[around, axis[:, None]])[:, 2]
    is_end = (at == 0) | (at == last)
    usual[is_end] = secants[np.clip(at, 1, last - 1), axis][is_end]
    slope = _among_neighbours(np.abs(changes), at, axis, count=7, skipped=3)  # as at a peak
    room = floors[at, 0] * np.where(is_end, _AT_AN_END, 1.0) + 2 * slope
    is_seam[at, axis] = np.abs(secants[at, axis] - usual) > room
    cleaned = secants.copy()
    cleaned[at, axis] = usual
    return np.where(is_seam, cleaned, secants), is_seam


def without_spikes(
    times_s: Array, slopes: Array, secants: Array, floors: Array
) -> tuple[Array, Mask]:
    """The slopes with those mended that the secants beside them contradict, and which those were.

    `floors` has a row for each sample: the difference that never counts.
    """
    before, after = np.concatenate([secants[:1], secants]), np.concatenate([secants, secants[-1:]])
    misses = np.abs(slopes - (before + after) / 2)
    is_spike = misses > floors
    if not is_spike.any():
        return slopes, is_spike
    # Where the secants change, as at a corner or a switch, the slope between them is open.
    bends = np.pad(np.abs(after - before), ((1, 1), (0, 0)))
    unexplained = misses - 1.25 * np.maximum(np.maximum(bends[:-2], bends[2:]), bends[1:-1])
    for end in (0, -1):  # it may start and end at rest, however suddenly
        unexplained[end] *= slopes[end].any()
    is_spike[:] = False
    is_spike[_standing_out(unexplained, misses, floors)] = True

    mended = slopes.copy()
    for axis in np.flatnonzero(is_spike.any(axis=0)):
        bad = is_spike[:, axis]
        between = np.interp(times_s[bad], times_s[~bad], slopes[~bad, axis])
        mended[bad, axis] = np.median([between, before[bad, axis], after[bad, axis]], axis=0)
    return mended, is_spike


def running_median(values: Array) -> Array:
    """It drops a few wrong samples in a row."""
    padded = np.pad(values, ((FEW, FEW), (0, 0)), "reflect")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * FEW + 1, 0), axis=-1)


def _standing_out(sizes: Array, noise: Array, floors: Array) -> tuple[_Index, _Index]:
    """Rows and axes where the size is far over the noise, both nearby and throughout."""
    at, axis = np.nonzero(sizes > floors)
    if not len(at):
        return at, axis
    excess, count = (sizes - floors)[at, axis] / _NOISE_MARGIN, len(noise)
    rank = max(count - 1 - max(2 * FEW, count // 10), (count - 1) // 2)
    is_rare = excess > np.partition(noise, rank, axis=0)[rank, axis]
    at, axis, excess = at[is_rare], axis[is_rare], excess[is_rare]
    is_rare = excess > _among_neighbours(noise, at, axis, 2 * _NEIGHBOURS + 1, skipped=FEW + 1)
    return at[is_rare], axis[is_rare]


def _among_neighbours(values: Array, at: _Index, axis: _Index, count: int, skipped: int) -> Array:
    """The largest of `count` values around each place, after those `skipped`: at most half."""
    count = min(count, len(values))
    first = np.clip(at - count // 2, 0, len(values) - count)
    around = values[first[:, None] + np.arange(count), axis[:, None]]
    return np.sort(around)[:, -1 - min(skipped, count // 2)]
