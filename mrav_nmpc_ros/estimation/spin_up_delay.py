"""How late commands act, by the ESCs' readings in the spin-up.

Ground effect swings a small vehicle several times a second, so it cannot wait to learn that in the
air. Its ramp therefore rises in waves. Their phase tells, whatever the ESCs' gain and curve are.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.parameters.config import Config

_LISTENING_S = 0.7  # before that, an ESC may still be starting
_EXTRAS_S = np.arange(-0.03, 0.1, 0.005)
_MOST_DOUBT_S, _MOST_MISFIT, _LEAST_READINGS = 0.008, 0.015, 12  # the misfit is in hover speeds


class SpinUpDelay:
    def __init__(self, config: Config) -> None:
        platform = config.platform
        self._hover_rad_s = platform.hover_speeds_rad_s
        self._delay_s: float = config["controller.command_delay"]
        self._lag_s = float(platform.actuators.time_constant_s.mean())
        self._commands: deque[tuple[float, Array]] = deque()
        self._readings: deque[tuple[float, Sequence[float]]] = deque()

    def add_command(self, now_s: float, command: Array) -> None:
        self._commands.append((now_s, command[: len(self._hover_rad_s)].copy()))
        for samples, kept_s in ((self._commands, 2 * _LISTENING_S), (self._readings, _LISTENING_S)):
            while samples and samples[0][0] < now_s - kept_s:
                samples.popleft()

    def add_readings(self, stamp_s: float, news: Sequence[float]) -> None:
        """With NaN where there is no news."""
        self._readings.append((stamp_s, news[: len(self._hover_rad_s)]))

    def extra_s(self) -> float | None:
        """Over the configured delay and lag; None unless the readings leave little doubt."""
        if not (self._readings and self._commands):
            return None
        stamps_s, readings = map(np.array, zip(*self._readings, strict=True))
        sent_s, commands = map(np.array, zip(*self._commands, strict=True))
        rows, rotors = np.nonzero(np.isfinite(readings))
        if len(rows) < _LEAST_READINGS + len(self._hover_rad_s):
            return None
        then_s = stamps_s[:, None] - self._delay_s - self._lag_s - _EXTRAS_S
        stamps_s, spins = stamps_s[rows], (readings / self._hover_rad_s)[rows, rotors]
        asked = np.array([np.interp(then_s, sent_s, own) for own in commands.T])[rotors, rows]
        asked /= self._hover_rad_s[rotors, None]

        # Each rotor's own level, and a smooth trend, are no evidence.
        ago_s = stamps_s[-1] - stamps_s
        trends = np.column_stack([np.eye(len(self._hover_rad_s))[rotors], ago_s, ago_s**2])
        both = np.column_stack([spins, asked])
        square = trends.T @ trends + 1e-12 * np.eye(trends.shape[1])  # a rotor may have no reading
        waves = both - trends @ np.linalg.solve(square, trends.T @ both)
        seen, asked = waves[:, 0], waves[:, 1:]
        gains = np.maximum(seen @ asked, 0.0) / ((asked**2).sum(axis=0) + 1e-12)
        misfits = ((seen[:, None] - gains * asked) ** 2).sum(axis=0)

        best, freedom = int(misfits.argmin()), len(rows) - trends.shape[1] - 2
        variance = misfits[best] / freedom
        likely_s = _EXTRAS_S[misfits <= misfits[best] + 4 * variance]  # two standard deviations
        is_clear = np.ptp(likely_s) <= 4 * _MOST_DOUBT_S and math.sqrt(variance) < _MOST_MISFIT
        return float(_EXTRAS_S[best]) if is_clear and 0 < best < len(_EXTRAS_S) - 1 else None
