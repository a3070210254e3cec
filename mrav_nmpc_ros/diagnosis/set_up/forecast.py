"""How the vehicle will turn when the next command acts, under each set-up.

For each there is an observer of ω̇ = R·f + load·b: R is that set-up's response to the thrusts f, and
b is what it leaves unexplained. The commands that are on their way then carry ω on.
"""

from collections import deque

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.set_up.tuning import LOOK_AHEAD_S, STEP_S
from mrav_nmpc_ros.diagnosis.set_up.verdict import Forecast


class Forecaster:
    """`levers` has the shape (set-ups, 3, n), and `to_load` makes a load of thrusts in hover
    forces. A command takes `steps` to act."""

    def __init__(self, levers: Array, to_load: Array, steps: int) -> None:
        self._levers, self._to_load, self._steps = levers, to_load, steps

    def restart(self, rate_rad_s: Array, thrusts: Array) -> None:
        self._coming = deque([thrusts] * self._steps)
        self._biases_rad_s2 = np.zeros((len(self._levers), 3))
        self._rates_rad_s = self._biases_rad_s2 + rate_rad_s

    def step(self, thrusts: Array, rate_rad_s: Array) -> None:
        """With the thrusts that the last command will make, and the gyro."""
        self._coming.append(thrusts)
        self._rates_rad_s += self._gained_rad_s(self._coming.popleft())
        correction_rad_s = (rate_rad_s - self._rates_rad_s) / 2
        self._rates_rad_s += correction_rad_s
        self._biases_rad_s2 += correction_rad_s / LOOK_AHEAD_S

    def forecast(self, rate_rad_s: Array, turn_rad: Array, probabilities: Array) -> Forecast:
        rates_rad_s = self._rates_rad_s + self._gained_rad_s(np.add.reduce(self._coming))
        turns_rad = turn_rad + (rate_rad_s + rates_rad_s) * (STEP_S * self._steps / 2)
        return Forecast(probabilities, self._levers, self._biases_rad_s2, rates_rad_s, turns_rad)

    def _gained_rad_s(self, thrusts: Array) -> Array:
        return STEP_S * (self._levers @ thrusts + self._to_load @ thrusts * self._biases_rad_s2)
