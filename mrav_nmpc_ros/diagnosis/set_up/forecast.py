"""How the vehicle will turn when the next command acts, under each way to set it up.

For each there is an observer of ω̇ = R·f + load·b: R is that set-up's response to the thrusts f, and
b is what it leaves unexplained. The commands that are on their way then carry ω on.
"""

from collections import deque

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.set_up.verdict import Forecast
from mrav_nmpc_ros.model.hover import Hover
from mrav_nmpc_ros.model.platform import Platform

_LAG = 1.4  # over the configured one
_EXTRA_DELAY_S = 0.03  # the middle of what a vehicle may have, unannounced
_SHARPNESS = 1.5  # the odds are on the cautious side, since they may stop a take-off
_RATE_GAIN, _BIAS_S = 0.5, 0.1


class Forecaster:
    """For one take-off. `levers` has the shape (set-ups, 3, n); all forces are in hover forces.
    Commands are configured to act `wait` steps late."""

    def __init__(
        self,
        platform: Platform,
        hover: Hover,
        levers: Array,
        wait: int,
        step_s: float,
        spins: Array,
    ) -> None:
        self._levers, self._step_s, self._spins = levers, step_s, spins.copy()
        self._to_load = hover.ways * platform.hover_force_n / np.abs(hover.forces_n).sum()
        self._closing = -np.expm1(-step_s / (_LAG * platform.actuators.time_constant_s))
        steps = 1 + wait + round(_EXTRA_DELAY_S / step_s)
        self._coming = deque([spins * np.abs(spins)] * steps, steps)
        self._rates_rad_s, self._biases_rad_s2 = np.zeros((2, len(levers), 3))
        self._has_started = False

    def add_command(self, spins: Array) -> None:
        self._spins += self._closing * (spins - self._spins)
        self._coming.append(self._spins * np.abs(self._spins))

    def update(self, rate_rad_s: Array, turn_rad: Array, odds: Array) -> Forecast:
        """Once the vehicle is free, after each command. `odds` are logarithms."""
        if not self._has_started:
            self._rates_rad_s[:], self._has_started = rate_rad_s, True
        self._rates_rad_s += self._gained_rad_s(self._coming[0])
        missed_rad_s = _RATE_GAIN * (rate_rad_s - self._rates_rad_s)
        self._rates_rad_s += missed_rad_s
        self._biases_rad_s2 += missed_rad_s / _BIAS_S
        rates_rad_s = self._rates_rad_s + self._gained_rad_s(sum(self._coming) - self._coming[0])
        ahead_s = self._step_s * (len(self._coming) - 1)
        turns_rad = turn_rad + (rate_rad_s + rates_rad_s) * (ahead_s / 2)
        chances = np.exp(_SHARPNESS * (odds - odds.max()))
        return Forecast(
            chances / chances.sum(), self._levers, self._biases_rad_s2, rates_rad_s, turns_rad
        )

    def _gained_rad_s(self, thrusts: Array) -> Array:
        load = self._to_load @ thrusts
        return self._step_s * (self._levers @ thrusts + load * self._biases_rad_s2)
