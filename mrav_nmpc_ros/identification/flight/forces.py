"""Thrust, drag and wind, from the balance of forces below a few hertz."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.identification.flight.air_terms import (
    PLACES,
    AirTerms,
    coefficients,
    typical_sizes,
    wind_axes_body,
)
from mrav_nmpc_ros.identification.flight.fitting import Fit, Prior, Values, fit
from mrav_nmpc_ros.identification.flight.track import RATE_HZ, Track, smooth
from mrav_nmpc_ros.identification.flight.weights import by_slow_errors
from mrav_nmpc_ros.identification.measurements.signals import Mask
from mrav_nmpc_ros.model.dynamics import configured_disturbance
from mrav_nmpc_ros.model.platform import Platform

BLOCK = 50  # rows of the track in each of the fit's

_MODEL_ERROR = 0.002  # of the weight: no force is taken to be known better, however calm the flight


def leans(platform: Platform) -> bool:
    """Whether any rotor can push across the body's z axis."""
    return bool(np.abs(platform.allocation_terms[:, :2]).max() > 0.01)


class Forces:
    """Rows are blocks of free flight, in N and in the body frame."""

    def __init__(self, track: Track, platform: Platform, speeds_rad_s: Array) -> None:
        self._track, self._platform, self._terms = track, platform, AirTerms(platform)
        is_free = track.free_blocks(BLOCK)

        def rows(values: Array) -> Array:
            return track.blocks(values, BLOCK)[is_free]

        forces_n = platform.actuators.force(speeds_rad_s)
        self.times_s = rows(track.times_s) - track.times_s[0]
        self._each_n = rows(smooth(track.columns(platform)[:, :3] * forces_n[:, None]))
        self.thrust_n = self._each_n.sum(axis=2)
        self._speeds_rad_s = rows(speeds_rad_s)
        if poses := track.poses:
            self.measured_n = platform.mass_kg * rows(poses.specific_forces_m_s2)
            self.velocities_m_s = rows(poses.velocities_body_m_s)
            self._rates = rows(poses.rates_rad_s)
            self._wind_axes = rows(wind_axes_body(poses))
        else:
            assert track.accelerometer_m_s2 is not None
            self.measured_n = platform.mass_kg * rows(smooth(track.accelerometer_m_s2))
            self.velocities_m_s, self._rates = np.zeros((2, *self.measured_n.shape))
            self._wind_axes = np.zeros((*self.measured_n.shape, 2))
        self._terms_in = lru_cache(maxsize=4)(self._air_terms)

    @property
    def rough_scale(self) -> float:
        """The true thrust over the configured, were there no air."""
        along = (self.measured_n * self.thrust_n).sum(axis=1)
        return float(np.median(along / (np.square(self.thrust_n).sum(axis=1) + 1e-18)))

    def rotors_n(self, values: Values) -> Array:
        load = np.linalg.norm(self.thrust_n, axis=1, keepdims=True) / self._platform.weight_n
        tilt = self.thrust_n[:, 2:] * np.append(values["tilt"], 0)
        thrust_n = self._each_n @ (1 + values["gains"] - values["gains"].mean())
        return values["scale"] * (thrust_n + tilt) * (1 - values["droop"] * (load - 1))

    def air_n(self, values: Values) -> Array:
        return self._terms_in(*values["wind"]) @ coefficients(values)

    def plain_drag(self, air_n: Array, wind_m_s: Array) -> Array:
        """In N/(m/s) along each axis: the best for these forces, beside an offset and a lift."""
        airspeeds = self.velocities_m_s - self._wind_axes @ wind_m_s
        across = np.square(airspeeds[:, :2]).sum(axis=1)
        drags = []
        for axis in range(3):
            terms = np.column_stack(
                [-airspeeds[:, axis], np.ones(len(across)), across * (axis == 2)]
            )
            drags.append(np.linalg.lstsq(terms, air_n[:, axis], rcond=None)[0][0])
        return np.array(drags)

    def fit(self, held: Mapping[str, Mask] | None = None, start: Fit | None = None) -> Fit:
        """The parts that `held` marks stay as configured, or else at zero; linear drag at zero."""
        platform, has_pose = self._platform, bool(self._track.poses)
        configured = configured_disturbance(platform)
        priors = {
            "scale": Prior(1.0, 1.0),
            "tilt": Prior(np.zeros(2), 0.02),  # of the sensors' frame
            # Rotors that lean, and differ, push sideways.
            "gains": Prior(np.ones(len(platform.rotors)), 0.04 * leans(platform)),
            "wind": Prior(np.zeros(2), 3.0 * has_pose),
            # Where speeds come from commands, the supply may sag by more than has been found.
            "droop": Prior(0.0, 0.1 * (self._track.speeds_rad_s is None)),
        }
        for name, size in typical_sizes(platform).items():
            is_held = (held or {}).get(name, name == "flapping")  # that makes no force
            mean = np.where(is_held, configured[PLACES[name]], size) * (name != "linear_drag")
            priors[name] = Prior(mean, np.where(is_held, 0.0, 1.5 * size), lowest=0.0)
        if not has_pose:
            # With no inflow to explain the rest, only the mean thrust is shown.
            priors["droop"] = Prior(0.0, 1.0)
        floor_n = _MODEL_ERROR * platform.weight_n
        weights = by_slow_errors(RATE_HZ / BLOCK, floor_n)
        return fit(self._errors_n, priors, weights, start, 1 if start else 3)

    def _errors_n(self, values: Values) -> Array:
        return self.measured_n - self.rotors_n(values) - self.air_n(values)

    def _air_terms(self, *wind_m_s: float) -> Array:
        airspeeds = self.velocities_m_s - self._wind_axes @ wind_m_s
        return self._terms(airspeeds, self._rates, self._speeds_rad_s)[:, :3]
