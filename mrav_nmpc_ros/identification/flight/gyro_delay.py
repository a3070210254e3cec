"""By how much the gyro's filter delays it, against the poses."""

import numpy as np

from mrav_nmpc_ros.arrays import Array, interpolate
from mrav_nmpc_ros.identification.flight.fitting import Prior, Values, fit
from mrav_nmpc_ros.identification.flight.track import RATE_HZ, Track, smooth
from mrav_nmpc_ros.identification.flight.weights import by_prediction

_BLOCK = 25


def fit_gyro_delay_s(track: Track) -> tuple[float, float]:
    """The delay and its deviation. It is negative if the poses are the later."""
    if not (track.poses and track.gyro):
        return np.nan, np.nan
    seen_rad_s = track.blocks(track.poses.raw_rates_rad_s, _BLOCK)
    sensed_rad_s = track.rates_rad_s(0.0)
    # Only the smooth part is shifted: interpolating noise shrinks it, which would pull the delay.
    smooth_rad_s = smooth(sensed_rad_s)
    rough_rad_s = track.blocks(sensed_rad_s - smooth_rad_s, _BLOCK)
    times_s = np.arange(len(track.times_s)) / RATE_HZ

    def errors(values: Values) -> Array:
        shifted = interpolate(times_s + values["delay_s"], times_s, smooth_rad_s)
        rates = track.blocks(shifted, _BLOCK)
        turned = values["scale"] * rates + np.cross(values["turn"], rates)
        return seen_rad_s - turned - rough_rad_s - values["bias"]

    priors = {
        "delay_s": Prior(0.0, 0.03),
        "scale": Prior(np.ones(3), 0.02),
        "turn": Prior(np.zeros(3), 0.03),
        "bias": Prior(np.zeros(3), 0.03),
    }
    weights = by_prediction(track.free_blocks(_BLOCK), RATE_HZ / _BLOCK)
    return fit(errors, priors, weights)["delay_s"]
