"""Which ESCs say that their rotor has just slowed. They can fail too, so this is one witness."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from mrav_nmpc_ros.model.platform import Platform

# Over the speed expected. In a spin the motors swing end to end, and a wrong verdict is a crash.
_SLOW, _SLOW_IN_A_SPIN = 0.85, 0.4
_ANSWERING_S = 0.1  # a motor may still be following a command as old as this
_BELIEVED_S = 0.6  # a rotor that has been slow for longer would have been missed
_ALONE = 2.5  # a wrong delay or lag puts every ESC off the model
_FALLEN = 0.95  # over the speed that it had
_FADING = 0.999  # from one reading to the next, of the memory of a higher speed
_LEAST_SPEED = 0.25  # of the highest; a slower rotor gives too little to be missed


class SpeedSensors:
    def __init__(self, platform: Platform, rate_hz: float) -> None:
        self.commands: deque[list[float]] = deque(maxlen=round(_ANSWERING_S * rate_hz))
        self._least_rad_s = (_LEAST_SPEED * platform.actuators.max_speed_rad_s).tolist()
        self._near_rad_s = (1 - _SLOW) * min(self._least_rad_s)
        self.restart()

    def restart(self) -> None:
        n = len(self._least_rad_s)
        #: Since when each has read slow, or infinity; how often; and its last reading.
        self.since_s, self.counts, self.readings_rad_s = [math.inf] * n, [0] * n, [0.0] * n
        #: The share of its thrust that each rotor lacks, if its reading is right.
        self.lost_shares = [0.0] * n
        self._recent_rad_s = [0.0] * n
        self._errors, self._has_agreed = [0.0] * n, [False] * n

    @property
    def any_is_slow(self) -> bool:
        return min(self.since_s) < math.inf

    def add(
        self, stamp_s: float, readings: Sequence[float], residuals: list[float], spins: bool
    ) -> None:
        """Readings are NaN where there is no news. Residuals are readings less estimates."""
        is_near = math.hypot(*residuals[: len(self._errors)]) < self._near_rad_s
        if is_near and all(self._has_agreed) and not self.any_is_slow:
            self._recent_rad_s = [*map(abs, readings[: len(self._errors)])]
            return
        for rotor, least_rad_s in enumerate(self._least_rad_s):
            if math.isnan(reading := readings[rotor]):
                continue
            size, expected = abs(reading), abs(reading - residuals[rotor])
            is_slow = size < (_SLOW_IN_A_SPIN if spins else _SLOW) * expected
            self._has_agreed[rotor] |= not is_slow
            # One that only fails to speed up has reached the most that its battery allows.
            self._recent_rad_s[rotor] = max(size, _FADING * self._recent_rad_s[rotor])
            is_slow &= size < _FALLEN * self._recent_rad_s[rotor] or self.counts[rotor] > 0
            # One that is speeding up, or was asked to be so slow, only lags the model.
            is_slow &= expected > least_rad_s
            is_slow = is_slow and all(size < abs(c[rotor]) for c in self.commands)
            is_slow &= size < abs(self.readings_rad_s[rotor]) + self._near_rad_s / 4 or (
                not self.counts[rotor]
            )
            if is_slow and self._has_agreed[rotor]:
                self.since_s[rotor] = min(self.since_s[rotor], stamp_s)
                self.counts[rotor] += 1
                if stamp_s > self.since_s[rotor] + _BELIEVED_S:
                    self.disbelieve(rotor)
            else:
                self.since_s[rotor], self.counts[rotor] = math.inf, 0
            self.readings_rad_s[rotor] = reading
            self.lost_shares[rotor] = 1 - (size / (expected + 1e-9)) ** 2
            self._errors[rotor] = abs(residuals[rotor]) / max(expected, 2 * least_rad_s)

    def are_slow(self) -> np.ndarray:
        is_alone = np.greater(self._errors, _ALONE * sorted(self._errors)[-2])
        return np.isfinite(self.since_s) & is_alone

    def disbelieve(self, rotor: int) -> None:
        """Until it reads right again."""
        self.since_s[rotor], self.counts[rotor], self._has_agreed[rotor] = math.inf, 0, False
