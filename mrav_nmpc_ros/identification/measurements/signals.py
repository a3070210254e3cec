"""Signals as they were logged, and the steps that make them fit to differentiate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt
from scipy import ndimage, signal

from mrav_nmpc_ros.arrays import Array, interpolate

Mask = npt.NDArray[np.bool_]

_SPIKE_WINDOW = 7
_LARGEST = 1e15  # more is a logger's filler
_DEVIATIONS_PER_MAD = 1.4826  # for a Gaussian; MAD is the median absolute deviation


@dataclass(frozen=True, eq=False)
class Series:
    """Finite values at rising times. `values` has a row for each time."""

    times_s: Array
    values: Array

    @staticmethod
    def of(times_s: Array, values: Array) -> "Series":
        """Sorted, without the rows that lack a value, and with the first of a repeated stamp."""
        values = values.reshape(len(times_s), -1) if len(times_s) else np.zeros((0, 1))
        is_whole = (np.abs(times_s) < _LARGEST) & (np.abs(values) < _LARGEST).all(axis=1)
        whole = np.flatnonzero(is_whole)
        times_s, first = np.unique(times_s[whole], return_index=True)
        return Series(times_s, values[whole[first]])

    def __len__(self) -> int:
        return len(self.times_s)

    @property
    def rate_hz(self) -> float:
        """The mean rate, leaving out long gaps. Unlike the median, it is right for bursts."""
        intervals_s = np.diff(self.times_s)
        if not len(intervals_s):
            return 0.0
        return float(1 / intervals_s[intervals_s <= 3 * np.quantile(intervals_s, 0.95)].mean())

    def where(self, keep: Any) -> "Series":
        return Series(self.times_s[keep], self.values[keep])

    def between(self, start_s: float, end_s: float) -> "Series":
        first, end = self.times_s.searchsorted([start_s, end_s])
        return self.where(slice(first, end))

    def at(self, times_s: Array) -> Array:
        return interpolate(times_s, self.times_s, self.values)

    def latest(self, times_s: Array) -> Array:
        """Each value is held until the next."""
        return self.values[(self.times_s.searchsorted(times_s, "right") - 1).clip(0)]

    def covers(self, times_s: Array, longest_gap_s: float) -> Mask:
        after = self.times_s.searchsorted(times_s).clip(1, len(self) - 1)
        is_inside = (times_s >= self.times_s[0]) & (times_s <= self.times_s[-1])
        return is_inside & (self.times_s[after] - self.times_s[after - 1] <= longest_gap_s)

    def without_repeats(self, longest_s: float) -> "Series":
        """A logger that outruns its sensor repeats the last value. A longer stand is real."""
        is_new = np.append(True, np.diff(self.values, axis=0).any(axis=1))
        runs = np.cumsum(is_new) - 1
        lasts_s = np.diff(self.times_s[is_new], append=self.times_s[-1])
        return self.where(is_new | (lasts_s[runs] > longest_s))

    def without_spikes(self, smallest: float) -> "Series":
        """Without the samples that stand out from their neighbours by `smallest`, and the noise."""
        is_spike = np.zeros(len(self), dtype=bool)
        for part in self.values.T:
            off = np.abs(part - ndimage.median_filter(part, _SPIKE_WINDOW, mode="mirror"))
            is_spike |= off > smallest + 5 * np.quantile(off, 0.8)
        return self.where(~is_spike)


def low_pass(values: Array, cutoff_hz: float, rate_hz: float) -> Array:
    """A fourth-order Butterworth filter, run forwards and backwards so that it has no lag."""
    sections = signal.butter(4, min(cutoff_hz, 0.45 * rate_hz), fs=rate_hz, output="sos")
    padding = min(len(values) - 1, round(3 * rate_hz / cutoff_hz))
    return signal.sosfiltfilt(sections, values, axis=0, padlen=padding)


def widened(mask: Mask, samples: float) -> Mask:
    """True also within this many samples of wherever it was."""
    return ndimage.maximum_filter1d(mask, 2 * int(np.ceil(samples)) + 1)


def white_noise(values: Array) -> Array:
    """Its deviation in each column. It shows in third differences, where little motion does."""
    return deviation(np.diff(values, 3, axis=0)) / np.sqrt(20)  # 1² + 3² + 3² + 1²


def deviation(values: Array) -> Array:
    """The standard deviation of each column, were it Gaussian. Outliers do not move it."""
    return _DEVIATIONS_PER_MAD * np.median(np.abs(values - np.median(values, axis=0)), axis=0)
