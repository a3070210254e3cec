"""How well each set-up explains the gyro by the commands.

About each axis, in the band of the dither, ω̇ = g·R·f − k·θ − c·ω + b₀ + b₁·Σf. R is the set-up's
response to the thrusts f, with the torques of the rotors' inertia. The gain g, the motors' lag and
delay, and the torques b are fitted, so that an odd vehicle that is sound still fits the configured
set-up best. A free vehicle has k = c = 0. Something that holds it, and ground effect, are a spring
and a damper: k, c > 0.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mrav_nmpc_ros.arrays import Array, clip
from mrav_nmpc_ros.diagnosis.set_up import tuning
from mrav_nmpc_ros.diagnosis.set_up.mistakes import SetUp
from mrav_nmpc_ros.diagnosis.set_up.tuning import MOST_GAIN, STEP_S

_NUISANCES, _SPRING_PARAMETERS = 3, 2
_SAMPLES_PER_S = np.ptp(tuning.BAND_RAD_S) / math.pi  # that are independent: twice the bandwidth
_FILTER_GAINS = -np.expm1(-STEP_S * np.repeat(tuning.BAND_RAD_S, 2))
_KEPT = math.exp(-STEP_S / tuning.MEMORY_S)
_TINY = 1e-30


class Fit(NamedTuple):
    """Each has an entry for each set-up."""

    #: Against the configured set-up.
    log_likelihood_ratios: Array
    #: The same, but a signal counts in a set-up's favour only if that explains most of it.
    fitting_ratios: Array
    #: Whether it explains most of the signals.
    fits: Array

    @staticmethod
    def of(ratios: Array, is_explained: np.ndarray) -> "Fit":
        """From arrays with a column for each signal."""
        fitting = np.where(is_explained, ratios, np.minimum(ratios, 0.0))
        return Fit(
            ratios.sum(axis=1), fitting.sum(axis=1), 2 * is_explained.sum(axis=1) > ratios.shape[1]
        )


class GyroFit:
    """`speeds` are over those of hover, with a row for each of the `motors`: a lag and a delay."""

    def __init__(self, set_ups: Sequence[SetUp], ways: Array, motors: int) -> None:
        responses = np.array([set_up.response for set_up in set_ups])
        distinct, which = np.unique(responses, axis=0, return_inverse=True)
        widths = len(ways), len(ways) + 3
        scales = np.repeat([[1.0, each] for each in tuning.ROTOR_INERTIA_SCALES], widths, axis=1)
        # Axis; rotor inertia and set-up; command.
        self._responses = np.concatenate(scales[:, None, None] * distinct).swapaxes(0, 1).copy()
        # The variance of each response is linear in the upper triangle of the commands' covariance.
        self._upper = i, j = np.triu_indices(responses.shape[-1])
        pairs = self._responses[..., i] * self._responses[..., j] * np.where(i == j, 1, 2)
        self._pairs = pairs.reshape(-1, len(i)).T.copy()
        self._which, self._ways = which.ravel(), ways
        signals = _NUISANCES + responses.shape[-1] + 9  # the last are of the motion
        self._products, self._newest = np.ones((2, motors, signals, signals))

    def restart(self, speeds: Array, rate_rad_s: Array) -> None:
        self._first_speeds, self._first_rate_rad_s = speeds.copy(), rate_rad_s
        self._impulses_s, self._motion = np.zeros_like(speeds), np.zeros((3, 3))
        self._stages: list[Array | float] = [0.0] * len(_FILTER_GAINS)
        self._products[:] = 0.0
        self._weight = self.elapsed_s = 0.0
        self.fit = Fit.of(zeros := np.zeros((len(self._which), 1)), zeros > 0)
        #: The least k of the likeliest set-up, about the level axes; zero if it is free.
        self.stiffness_per_s2 = 0.0
        self._parts: Iterator[bool] = iter(())
        self.add(speeds, rate_rad_s)

    def add(self, speeds: Array, rate_rad_s: Array) -> None:
        """One step. The equation is integrated once, since the gyro's derivative is noisy."""
        self.elapsed_s += STEP_S
        self._impulses_s += STEP_S * (thrusts_of(speeds) - thrusts_of(self._first_speeds))
        gained_rad_s, turn_rad, turn_rad_s = self._motion
        gained_rad_s[:] = rate_rad_s - self._first_rate_rad_s
        turn_rad += STEP_S * gained_rad_s
        turn_rad_s += STEP_S * turn_rad
        ones = np.ones((len(speeds), 1))
        nuisances = ones, ones * self.elapsed_s, self._impulses_s @ self._ways[:, None]
        commands = self._impulses_s, speeds - self._first_speeds, ones * turn_rad
        signals = np.concatenate([*nuisances, *commands, ones * self._motion.T.ravel()], axis=1)
        for index, gain in enumerate(_FILTER_GAINS):  # two high-pass stages, and two low-pass
            self._stages[index] = low = self._stages[index] + gain * (signals - self._stages[index])
            signals = signals - low if index < 2 else low
        self._products *= _KEPT
        self._products += np.einsum("ki,kj->kij", signals, signals, out=self._newest)
        self._weight = _KEPT * self._weight + 1

    def work(self, may_be_held: bool) -> None:
        """Does one part of the next `fit`, since the whole would take too much of a cycle."""
        if not next(self._parts, False):
            self._parts = self._fitting(may_be_held)
            next(self._parts)

    def _fitting(self, may_be_held: bool) -> Iterator[bool]:
        rows, axes, k = self._responses, np.arange(3), _NUISANCES
        products, n = self._products / self._weight, rows.shape[-1]
        by_nuisances = np.linalg.solve(_conditioned(products[:, :k, :k]), products[:, :k, k:])
        covariance = products[:, k:, k:] - products[:, k:, :k] @ by_nuisances
        # From here on, arrays go by lag and delay, by axis, and by response. The response is x,
        # the gyro y, and s the turn and its integral.
        xx = (covariance[:, self._upper[0], self._upper[1]] @ self._pairs).reshape(
            -1, *rows.shape[:2]
        )
        cross = rows @ covariance[:, :n, n:].reshape(-1, n, 3, 3).swapaxes(1, 2)
        own = covariance[:, n:, n:].reshape(-1, 3, 3, 3, 3)[:, axes, :, axes].swapaxes(0, 1)
        xy, xs, yy, ys = cross[..., 0], cross[..., 1:], own[..., :1, 0], own[..., :1, 1:]
        yield True

        free_gains, free = _scale(xx, xy, yy)
        inverse = np.linalg.inv(_conditioned(own[..., 1:, 1:]))
        by_x, by_y = xs @ inverse, ys @ inverse
        gains, sprung = _scale(xx - _inner(by_x, xs), xy - _inner(by_y, xs), yy - _inner(by_y, ys))
        damping, stiffness = (gains * by_x[..., i] - by_y[..., i] for i in range(2))
        yield True

        half = _SAMPLES_PER_S * min(self.elapsed_s, 2 * tuning.MEMORY_S) / 2
        floor = tuning.MODEL_ERROR * (yy.sum(axis=0) / len(yy)) + tuning.GYRO_NOISE_RAD_S**2
        # By Akaike's criterion, each parameter of the spring has to earn one nat.
        penalised = (sprung + floor) * math.exp(_SPRING_PARAMETERS / half)
        is_passive = (stiffness > 0) & (
            damping * np.abs(damping) > -tuning.DAMPING_ERROR * stiffness
        )
        is_sprung = is_passive & (penalised < free + floor)
        is_sprung[:, 2] &= may_be_held  # ground effect leaves the heading free
        variances = np.where(is_sprung, penalised, free + floor)

        # Each set-up takes the motors and the rotor inertia that suit it best.
        costs, count = variances.prod(axis=1), rows.shape[1] // len(tuning.ROTOR_INERTIA_SCALES)
        best = costs.reshape(-1, count).argmin(axis=0) * count + np.arange(count)
        lags, responses = np.unravel_index(best[self._which], costs.shape)
        chosen = lags, slice(None), responses
        is_sprung, variances = is_sprung[chosen], variances[chosen]
        left = np.where(is_sprung, sprung[chosen], free[chosen])
        is_explained = left < tuning.MOST_UNEXPLAINED * yy[lags, :, 0]
        is_explained &= np.where(is_sprung, gains[chosen], free_gains[chosen]) * MOST_GAIN > 1
        self.fit = Fit.of(half * np.log(variances[0] / variances), is_explained)
        springs = (stiffness[chosen] * (is_sprung & is_explained))[:, :2].min(axis=1)
        self.stiffness_per_s2 = float(springs[self.fit.log_likelihood_ratios.argmax()])
        yield True


def thrusts_of(speeds: Array) -> Array:
    return speeds * np.abs(speeds)


def _scale(xx: Array, xy: Array, yy: Array) -> tuple[Array, Array]:
    """The best gain from x to y, and the variance that it leaves. A gain of zero is the hypothesis
    that the commands explain nothing, so no set-up gains by being less wrong than another."""
    gains = clip(xy / (np.abs(xx) + _TINY), 0.0, MOST_GAIN)
    return gains, np.maximum(yy - gains * (2 * xy - gains * xx), 0.0)


def _inner(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1]


def _conditioned(covariance: Array) -> Array:
    identity = np.eye(covariance.shape[-1])
    return covariance * (1 + 1e-6 * identity) + _TINY * identity
