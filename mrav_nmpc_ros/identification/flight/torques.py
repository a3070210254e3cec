"""Inertia, the rotors' inertia, flapping and each rotor's gain, from how the body turned.

Without measured speeds, the motors' lag and delay come from here too.
"""

from dataclasses import replace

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
from mrav_nmpc_ros.identification.flight.motors import Motors
from mrav_nmpc_ros.identification.flight.track import RATE_HZ, Track, smooth
from mrav_nmpc_ros.identification.flight.weights import by_prediction, by_slow_errors
from mrav_nmpc_ros.identification.measurements.signals import Series, low_pass, white_noise
from mrav_nmpc_ros.model.actuators import Actuator
from mrav_nmpc_ros.model.air import rotor_inertias_kg_m2
from mrav_nmpc_ros.model.platform import Platform

_FINE_BLOCK = 5
_COARSE_BLOCK = 30  # for measured speeds, whose noise would otherwise pass for torque
_GAIN_SPREAD = 0.03
_STRAY_TORQUE = 0.005  # of what a rotor gives in hover: wind, or a cable


def with_actuators(platform: Platform, actuators: list[Actuator]) -> Platform:
    pairs = zip(platform.rotors, actuators, strict=True)
    return replace(platform, rotors=tuple(replace(rotor, actuator=own) for rotor, own in pairs))


def sized_rotor_inertias_kg_m2(platform: Platform) -> Array:
    """With the typical size in place of a configured zero, which no factor could mend."""
    actuators = (rotor.actuator for rotor in platform.rotors)
    sized = [replace(a, rotor_inertia_kg_m2=a.rotor_inertia_kg_m2 or None) for a in actuators]
    return rotor_inertias_kg_m2(with_actuators(platform, sized))


class Torques:
    """`inertia` is the logarithm of a factor on each axis. `rotor_inertia` is a factor beyond that
    of the yaw axis, since a flight shows the ratio of the two far better than either."""

    def __init__(
        self,
        track: Track,
        platform: Platform,
        motors: Motors | None,
        speeds_rad_s: Array,
        air: Fit,
        gyro_delay_s: float,
        coarseness: int = 1,
    ) -> None:
        self._track, self._platform, self._motors, self._air = track, platform, motors, air
        self._size = coarseness * max(
            _FINE_BLOCK if motors else _COARSE_BLOCK, round(RATE_HZ / track.rate_sensor_hz)
        )
        self.is_free = track.free_blocks(self._size)
        self.times_s = track.blocks(track.times_s, self._size) - track.times_s[0]
        #: What drives the fit where there are no commands.
        self._speeds = Series(track.times_s, smooth(speeds_rad_s))
        self._columns = track.columns(platform)
        hands = np.array([r.axis_body * (-1 if r.clockwise else 1) for r in platform.rotors])
        self._momenta = hands * sized_rotor_inertias_kg_m2(platform)[:, None]
        rates_rad_s = track.rates_rad_s(gyro_delay_s)
        rates_rad_s = rates_rad_s if motors else smooth(rates_rad_s)
        self._rates_rad_s = self._rows(rates_rad_s)
        self.measured_rad_s2 = self._change(rates_rad_s)
        airspeeds = self._rows(self._airspeeds_m_s(speeds_rad_s))
        self._air_terms = AirTerms(platform)(airspeeds, self._rates_rad_s, self._rows(speeds_rad_s))
        self._last: tuple[Array, Array, Array, Array] | None = None

    def fit(self, motor_priors: dict[str, Prior], start: Fit | None = None) -> Fit:
        weights = by_prediction(self.is_free, RATE_HZ / self._size)
        return fit(self._errors, self._priors() | motor_priors, weights, start, 2 if start else 4)

    def fit_gains(self, found: Fit) -> Fit:
        """Each rotor's thrust over their mean, from the balance of the mean torques."""
        platform, count = self._platform, len(self._platform.rotors)
        stray_n_m = _STRAY_TORQUE * self._hover_torques_n_m
        inertia = np.diag(platform.inertia_kg_m2) * np.exp(found.values["inertia"])
        priors = found.held() | {
            "gains": Prior(np.ones(count), _GAIN_SPREAD),
            "torque": Prior(np.zeros(3), stray_n_m),
        }

        left = self._errors(found.values)[self.is_free]
        scatter = left - left.mean(axis=0)

        def errors(values: Values) -> Array:
            mean = self._errors(values)[self.is_free].mean(axis=0)
            return (mean + scatter) * inertia / stray_n_m

        balanced = fit(errors, priors, by_slow_errors(RATE_HZ / self._size, 1.0))
        # Their mean is the thrust's business, and has kept the variance of its prior.
        variances = balanced.deviations["gains"] ** 2 - _GAIN_SPREAD**2 / count
        gains = balanced.values["gains"]
        return Fit({"gains": gains / gains.mean()}, {"gains": np.sqrt(variances.clip(0))})

    def without_speed_noise(self, found: Fit) -> Fit:
        """Noise in measured speeds has moved each value about as far as adding it again does."""
        rng, clean = np.random.default_rng(0), self._speeds
        noises = []
        for each in self._track.speed_samples:
            size = white_noise(each.values[each.values[:, 0] > 0])
            noises.append(Series(each.times_s, size * rng.standard_normal(each.values.shape)))
        added = np.hstack([noise.at(clean.times_s) for noise in noises])
        self._speeds = Series(clean.times_s, clean.values + smooth(added))
        noisier = self.fit({}, found)
        self._speeds = clean
        shifts = {name: noisier.values[name] - value for name, value in found.values.items()}
        return Fit(
            {name: found.values[name] - shift for name, shift in shifts.items()},
            {name: np.hypot(found.deviations[name], shift) for name, shift in shifts.items()},
        )

    def predicted_rad_s2(self, values: Values) -> Array:
        return self.measured_rad_s2 - self._errors(values)

    @property
    def _hover_torques_n_m(self) -> Array:
        largest_m = np.abs(self._platform.allocation_matrix()[3:]).max(axis=1)
        return self._platform.hover_force_n * largest_m.clip(1e-3 * self._platform.radius_m)

    def _priors(self) -> dict[str, Prior]:
        priors = {name: Prior(self._air.values[name]) for name in PLACES}
        flapping = typical_sizes(self._platform)["flapping"]
        return priors | {
            "inertia": Prior(np.zeros(3), 1.0),
            "gains": Prior(np.ones(len(self._platform.rotors)), _GAIN_SPREAD),
            "rotor_inertia": Prior(1.0, 3.0, lowest=0.0),
            "flapping": Prior(flapping, 3 * flapping),
            "inflow": Prior(*self._air["inflow"]),  # it damps roll and pitch
            "torque": Prior(np.zeros(3), self._hover_torques_n_m),
            "shift_s": Prior(0.0, 0.0 if self._motors else 0.02),  # of measured speeds
        }

    def _rows(self, values: Array) -> Array:
        """The mean under a triangle that spans two blocks, which is what `_change` sees."""
        return self._change(np.cumsum(values, axis=0) - values / 2) / RATE_HZ

    def _change(self, values: Array) -> Array:
        """Per second, from the block before."""
        means = self._track.blocks(values, self._size)
        return np.diff(means, axis=0, prepend=means[:1]) * RATE_HZ / self._size

    def _airspeeds_m_s(self, speeds_rad_s: Array) -> Array:
        track, platform = self._track, self._platform
        if track.poses:
            wind_m_s = wind_axes_body(track.poses) @ self._air.values["wind"]
            return track.poses.velocities_body_m_s - wind_m_s
        # An accelerometer feels the drag, and so the airspeed that flaps the discs.
        assert track.accelerometer_m_s2 is not None
        forces_n = platform.actuators.force(speeds_rad_s)
        rotors_n = np.einsum("...ij,...j->...i", self._columns[:, :3], forces_n)
        drag_n = (platform.mass_kg * track.accelerometer_m_s2 - rotors_n) * [1, 1, 0]
        return -low_pass(drag_n, 1.0, RATE_HZ) / typical_sizes(platform)["rotor_drag"]

    def _rotors(self, values: Values) -> tuple[Array, Array, Array]:
        """Each one's torque, and their momentum and its rate of change."""
        if self._motors:
            speeds_rad_s = self._motors.speeds_rad_s(values)
        else:
            speeds_rad_s = self._speeds.at(self._track.times_s + values["shift_s"])
        if self._last is None or self._last[0] is not speeds_rad_s:
            forces_n = self._platform.actuators.force(speeds_rad_s)[:, None]
            if len(self._columns) > 1:
                torques_n_m = self._rows(self._columns[:, 3:] * forces_n)
            else:
                torques_n_m = self._columns[:, 3:] * self._rows(forces_n)
            momenta = speeds_rad_s @ self._momenta
            self._last = speeds_rad_s, torques_n_m, self._rows(momenta), self._change(momenta)
        return self._last[1:]

    def _errors(self, values: Values) -> Array:
        """Of Euler's equation, as in `RigidBody.angular`, in rad/s²."""
        torques_n_m, momenta, reactions = self._rotors(values)
        rotors = torques_n_m @ (1 + values["gains"] - values["gains"].mean())
        air = self._air_terms[:, 3:] @ coefficients(values)
        factors = np.exp(values["inertia"])
        inertia = self._platform.inertia_kg_m2 * np.sqrt(np.outer(factors, factors))
        spinning = values["rotor_inertia"] * factors[2]
        rates = self._rates_rad_s
        torques = rotors + air + values["torque"] - spinning * reactions
        torques -= np.cross(rates, rates @ inertia + spinning * momenta)
        return self.measured_rad_s2 - torques @ np.linalg.inv(inertia)
