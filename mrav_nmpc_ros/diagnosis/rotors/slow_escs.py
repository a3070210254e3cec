"""Which ESCs say that their rotor is slow. Telemetry can fail too, so this is only one witness."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.platform import Platform

# Paces: a reading over the speed expected.
_SLOWING, _SLOW, _RUNNING_DOWN = 0.9, 0.8, 0.4
_SLOW_IN_A_SPIN = 0.4  # where the motors swing end to end, and a wrong verdict is a crash
_SLOW_FOR_S, _RUNS_DOWN_WITHIN_S, _ANSWERING_S, _BELIEVED_FOR_S = 0.008, 0.03, 0.1, 0.6
_ALONE = 2.5  # a wrong delay or lag puts every ESC off the model


class SlowEscs:
    def __init__(self, platform: Platform, rate_hz: float) -> None:
        #: Those that a motor may still be answering.
        self.commands: deque[list[float]] = deque(maxlen=round(_ANSWERING_S * rate_hz))
        self._lowest_rad_s = (0.25 * platform.actuators.max_speed_rad_s).tolist()
        self._near_rad_s = 0.1 * min(self._lowest_rad_s)
        self.restart()

    def restart(self) -> None:
        n = len(self._lowest_rad_s)
        #: Since when each has read slow with no excuse, or infinity; and its last reading.
        self.since_s, self.readings_rad_s = [math.inf] * n, [0.0] * n
        self._off_since_s, self._counts = [math.inf] * n, [0] * n
        self._paces, self._errors, self._were_near = [1.0] * n, [0.0] * n, False

    @property
    def any_is_slowing(self) -> bool:
        return min(self.since_s) < math.inf

    def add(
        self, stamp_s: float, readings: Sequence[float], residuals: list[float], spins: bool
    ) -> bool:
        """Readings are NaN where there is no news. Residuals are readings less estimates.

        Returns `any_is_slowing`.
        """
        if self._were_near and math.hypot(*residuals[: len(self._errors)]) < self._near_rad_s:
            return False
        for rotor, lowest_rad_s in enumerate(self._lowest_rad_s):
            if math.isnan(reading := readings[rotor]):
                continue
            expected = abs(reading - residuals[rotor])
            self._paces[rotor] = pace = abs(reading) / (expected + 1e-9)
            is_off = pace < (_SLOW_IN_A_SPIN if spins else _SLOWING)
            self._off_since_s[rotor] = (
                min(self._off_since_s[rotor], stamp_s) if is_off else math.inf
            )
            # One that is no longer believed has to read right first.
            is_believed = stamp_s - self.since_s[rotor] < _BELIEVED_FOR_S
            if is_off and not (is_believed and self._is_excused(rotor, abs(reading), expected)):
                self.since_s[rotor] = min(self.since_s[rotor], stamp_s)
                self._counts[rotor] += 1
            else:
                self.since_s[rotor], self._counts[rotor] = math.inf, 0
            self.readings_rad_s[rotor] = reading
            self._errors[rotor] = abs(residuals[rotor]) / max(expected, 2 * lowest_rad_s)
        self._were_near = min(self._off_since_s) == math.inf and max(self._errors) < 0.05
        return self.any_is_slowing

    def are_slow(self, time_s: float) -> np.ndarray:
        """An ESC that has long been slow, with no torque missed, has only lost its telemetry."""
        for_s = time_s - np.array(self.since_s)
        is_slow = np.less(self._paces, _SLOW) & (for_s >= _SLOW_FOR_S) & (for_s < _BELIEVED_FOR_S)
        return is_slow & np.greater(self._errors, _ALONE * sorted(self._errors)[-2])

    def are_repeated(self) -> np.ndarray:
        return np.greater(self._counts, 1)

    def are_running_down(self, time_s: float) -> np.ndarray:
        """Quickly, but by degrees. Telemetry fails all at once."""
        is_quick = self.off_for_s(time_s) < _RUNS_DOWN_WITHIN_S
        return is_quick & self.are_repeated() & np.greater(self._paces, _RUNNING_DOWN)

    def off_for_s(self, time_s: float) -> Array:
        """For how long each has read low, with an excuse or without."""
        return np.maximum(time_s - np.array(self._off_since_s), 0.0)

    def has_just_slowed(self, rotor: int, time_s: float) -> bool:
        return 0 < time_s - self.since_s[rotor] < _ANSWERING_S

    def disbelieve(self, rotor: int) -> None:
        self.since_s[rotor] -= _BELIEVED_FOR_S

    def _is_excused(self, rotor: int, reading_rad_s: float, expected_rad_s: float) -> bool:
        """One that is speeding up, or was asked to be so slow, is only slower than the model."""
        lowest_rad_s = self._lowest_rad_s[rotor]
        return (
            expected_rad_s < lowest_rad_s
            or reading_rad_s > abs(self.readings_rad_s[rotor]) + 0.02 * lowest_rad_s
            or any(reading_rad_s > abs(command[rotor]) for command in self.commands)
        )
