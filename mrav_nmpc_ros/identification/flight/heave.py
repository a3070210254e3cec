"""The curve of a throttle, and the motors' lag, from how the whole thrust rose and fell.

Torque cannot show that curve: a steeper one looks like less inertia.
"""

import numpy as np
from scipy import signal

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.identification.flight.fitting import Fit, Prior, Values, fit
from mrav_nmpc_ros.identification.flight.motors import Motors
from mrav_nmpc_ros.identification.flight.track import RATE_HZ, Track, smooth
from mrav_nmpc_ros.identification.flight.weights import by_prediction
from mrav_nmpc_ros.model.platform import Platform

_BLOCK = 50
_FORGETTING_S = 3.0


def fit_heave(track: Track, platform: Platform, motors: Motors, priors: dict[str, Prior]) -> Fit:
    """`platform` has about the right thrust, and `priors` are the motors'."""
    if track.poses:
        measured_m_s2 = track.poses.specific_forces_m_s2[:, 2]
        climb_m_s = track.poses.velocities_body_m_s[:, 2]
    else:
        assert track.accelerometer_m_s2 is not None
        measured_m_s2 = smooth(track.accelerometer_m_s2[:, 2])
        # While it is about upright, this follows the changes in its rate of climb.
        excess_m_s2 = (measured_m_s2 - measured_m_s2[track.is_free].mean()) * track.is_free
        kept = np.exp(-1 / (RATE_HZ * _FORGETTING_S))
        climb_m_s = signal.lfilter([1 / RATE_HZ], [1, -kept], excess_m_s2)
    upwards = track.columns(platform)[:, 2] / platform.mass_kg

    def errors(values: Values) -> Array:
        thrust_m_s2 = (upwards * platform.actuators.force(motors.speeds_rad_s(values))).sum(axis=1)
        expected_m_s2 = smooth(thrust_m_s2) + values["offset"] - values["damping"] * climb_m_s
        return track.blocks((measured_m_s2 - expected_m_s2)[:, None], _BLOCK)

    unknown = {"offset": Prior(0.0, 0.5), "damping": Prior(0.5, 0.5, lowest=0.0)}
    known = {"delay_s": Prior(priors["delay_s"].mean, 0.005)}
    weights = by_prediction(track.free_blocks(_BLOCK), RATE_HZ / _BLOCK)
    return fit(errors, priors | unknown | known, weights)
