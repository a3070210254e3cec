"""The rotors' speeds that the logged commands lead to, and the fit of those to measured ones."""

from functools import lru_cache, partial

import casadi as ca
import numpy as np

from mrav_nmpc_ros.arrays import Array, interpolate
from mrav_nmpc_ros.identification.flight.fitting import Fit, Prior, Values, fit
from mrav_nmpc_ros.identification.flight.mapped import evaluate
from mrav_nmpc_ros.identification.flight.track import RATE_HZ, Track
from mrav_nmpc_ros.identification.flight.weights import by_prediction
from mrav_nmpc_ros.model.actuators import lag_factor, supply
from mrav_nmpc_ros.model.platform import Platform

_CHUNK = 50  # steps in one CasADi call, which costs more than a step does
_NAMES = ("lag", "slowing", "sag", "curve", "delay_s")


class Motors:
    """`lag`, `slowing` and `sag` are the three numbers of `lag_factor` and `supply`. The speed goes
    with a throttle's command to the power of exp(`curve`). Both count from hover, so
    `platform` must have about the right thrust."""

    def __init__(self, track: Track, platform: Platform) -> None:
        assert track.commands
        self._track, self._commands, self._readings = track, track.commands, np.ones(1)
        self._hover_rad_s = float(platform.hover_speeds_rad_s.mean())
        n = len(platform.rotors)
        first, targets = ca.SX.sym("speeds", n), ca.SX.sym("targets", n, _CHUNK)
        motors, speeds = ca.SX.sym("motors", 3), [first]
        rising, falling = (
            ca.exp(-1 / (RATE_HZ * platform.actuators.time_constant_s * lag_factor(motors, excess)))
            for excess in (-1, 1)
        )
        for target in ca.horzsplit(targets):
            load = ca.sumsqr(speeds[-1]) / (n * self._hover_rad_s**2)
            reached = target * ca.fmax(supply(motors, load), 0.5)
            gap = speeds[-1] - reached
            is_slowing = ca.if_else(speeds[-1] < 0, gap < 0, gap > 0)
            speeds.append(reached + ca.if_else(is_slowing, falling, rising) * gap)
        chunk = ca.Function("chunk", [first, targets, motors], [speeds[-1], ca.hcat(speeds[:-1])])
        self._chunks = -(-len(track.times_s) // _CHUNK)
        whole = chunk.mapaccum(self._chunks)
        self._run = whole.slice("run", [0, 1, 2], [1])
        self._cached = lru_cache(maxsize=8)(self._simulate)

    def priors(self, delay_s: float) -> dict[str, Prior]:
        is_throttle = self._track.is_throttle
        return {
            "lag": Prior(0.0, 1.0),
            "slowing": Prior(0.2, 0.3),
            "sag": Prior(0.0, 0.05 * (not is_throttle)),  # the curve takes its place
            "curve": Prior(0.0, 0.4 * is_throttle),
            "delay_s": Prior(delay_s, 0.03),
        }

    def scale(self, readings: Array) -> None:
        """Give the speeds as the ESCs would, from now on."""
        self._readings = readings
        self._cached.cache_clear()

    def speeds_rad_s(self, values: Values) -> Array:
        return self._cached(*(values[name].item() for name in _NAMES))

    def _simulate(
        self, lag: float, slowing: float, sag: float, curve: float, delay_s: float
    ) -> Array:
        stamps_s, commands = self._commands.times_s, self._commands.values
        if curve:
            commands = self._hover_rad_s * (commands.clip(0) / self._hover_rad_s) ** np.exp(curve)
        # The mean over each step, from the integral, is smooth in the delay.
        areas = np.pad(
            (commands[:-1] * np.diff(stamps_s)[:, None]).cumsum(axis=0), ((1, 0), (0, 0))
        )
        count = len(self._track.times_s)
        starts_s = np.resize(self._track.times_s, self._chunks * _CHUNK) - stamps_s[0] - delay_s
        area_until = partial(interpolate, knots=stamps_s - stamps_s[0], rows=areas)
        targets = RATE_HZ * (area_until(starts_s + 1 / RATE_HZ) - area_until(starts_s))
        motors = np.tile([lag, slowing, sag], (self._chunks, 1))
        return evaluate(self._run, targets[0], targets, motors)[:count] * self._readings


def fit_motors(track: Track, motors: Motors, delay_s: float) -> Fit:
    """`readings` is each rotor's measured speed over its commanded one."""
    measured, samples = track.speeds_rad_s, track.speed_samples
    assert measured is not None
    size = max(5, round(RATE_HZ / min(series.rate_hz for series in samples)))

    def errors(values: Values) -> Array:
        # Sampled as the ESCs were, so that the lines between their reports are on both sides.
        speeds = motors.speeds_rad_s(values) * values["readings"]
        reported = [
            np.interp(track.times_s, each.times_s, np.interp(each.times_s, track.times_s, speed))
            for each, speed in zip(samples, speeds.T, strict=True)
        ]
        return track.blocks(measured - np.transpose(reported), size)

    priors = motors.priors(delay_s)
    first = motors.speeds_rad_s({name: np.array(prior.mean) for name, prior in priors.items()})
    seen, told = (np.abs(speeds[track.is_free]).mean(axis=0) for speeds in (measured, first))
    ratios = seen / (told + 1e-9)
    priors["readings"] = Prior(ratios, 0.05 * ratios)
    return fit(errors, priors, by_prediction(track.free_blocks(size), RATE_HZ / size))
