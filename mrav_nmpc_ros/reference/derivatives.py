"""Derivatives for samples from a file: checked where they are given, smoothed where not."""

import numpy as np

from mrav_nmpc_ros.arrays import Array, interpolate
from mrav_nmpc_ros.reference.sampled import SampledTrajectory

_CHECK_S = 0.2  # the stretches over which a derivative is checked
_DENSE_S = 0.06  # samples further apart are not smoothed
_QUIET_M_S2 = 0.05  # the noise that an acceleration may keep
_LONGEST_WINDOW_S = 0.6


def is_derivative(times_s: Array, values: Array, slopes: Array) -> bool:
    """Whether `slopes` add up to the changes in `values`. Other frames, units and zeros do not."""
    intervals_s = np.diff(times_s)
    if len(intervals_s) < 4 or np.median(intervals_s) > _CHECK_S:
        return True  # between sparse samples, anything may happen
    sums = np.cumsum(intervals_s[:, None] * (slopes[1:] + slopes[:-1]) / 2, axis=0)
    stride = max(1, min(round(_CHECK_S / max(np.median(intervals_s), 1e-6)), len(sums) // 3))
    changes = np.diff(values[1:][::stride], axis=0)
    misses = np.linalg.norm(changes - np.diff(sums[::stride], axis=0), axis=1)
    usual_change = np.quantile(np.linalg.norm(changes, axis=1), 0.8)
    return bool(np.quantile(misses, 0.8) <= 0.01 + 0.3 * usual_change)


def smoothed_derivatives(times_s: Array, positions_m: Array) -> tuple[Array, Array] | None:
    """Velocity and acceleration of noisy or rounded positions. None if plain differences do.

    A cubic is fitted over the shortest window that brings the acceleration's noise down.
    """
    intervals_s = np.diff(times_s)
    if len(times_s) < 20 or intervals_s.min() <= 0:
        return None
    step_s = float(np.median(intervals_s))
    is_mostly_gaps = times_s[-1] > 10 * step_s * len(times_s)
    if step_s > _DENSE_S or is_mostly_gaps:
        return None
    moves_m = np.diff(positions_m, axis=0)
    for time_s, _ in SampledTrajectory(times_s, positions_m).jumps:  # a step is not a velocity
        at = times_s.searchsorted(time_s) - 1
        moves_m[at] = moves_m[at - 1] if at else 0.0
    path_m = np.vstack([np.zeros(3), np.cumsum(moves_m, axis=0)])
    grid_s = np.linspace(0, times_s[-1], round(times_s[-1] / step_s) + 1)
    even_m = interpolate(grid_s, times_s, path_m)
    # Fourth differences hold √70 times white noise, and little of a smooth path.
    noise_m = np.quantile(np.abs(np.diff(even_m, 4, axis=0)), 0.68, axis=0).max() / np.sqrt(70)
    if noise_m / step_s**2 < _QUIET_M_S2:
        return None

    from scipy.signal import savgol_filter  # the control node must not load SciPy

    # Over n samples, the fitted acceleration has a deviation of √720·noise / (n^2.5·step²).
    count = (np.sqrt(720) * noise_m / (_QUIET_M_S2 * step_s**2)) ** 0.4
    longest = min(_LONGEST_WINDOW_S / step_s, len(grid_s) - 2)
    window = int(np.clip(count, 5, longest)) | 1  # odd

    def derivative(order: int) -> Array:
        fitted = savgol_filter(even_m, window, polyorder=3, deriv=order, delta=grid_s[1], axis=0)
        return interpolate(times_s, grid_s, fitted)

    return derivative(1), derivative(2)
