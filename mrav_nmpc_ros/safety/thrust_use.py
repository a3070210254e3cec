"""How much of the rotors' thrust a gentle flight takes."""

import numpy as np

from mrav_nmpc_ros.safety.guard import Situation

_MEMORY_S, _LEVEL_RAD = 0.7, 0.5


class ThrustUse:
    """It goes by the commands. They grow as a battery fades, whatever the ESCs report."""

    def __init__(self, start: Situation) -> None:
        self._actuators, self._then_s = start.config.platform.actuators, start.now_s
        #: Shares of the most that they can give, smoothed: of all rotors, and of the busiest.
        self.total = self.busiest = 0.0

    def update(self, seen: Situation) -> None:
        if (step_s := seen.now_s - self._then_s) < _MEMORY_S / 5:
            return
        self._then_s, most_n = seen.now_s, self._actuators.max_force_n
        if len(seen.sent.values) < len(most_n):
            return
        forces_n = np.abs(self._actuators.force(seen.sent.values[: len(most_n)]))
        shares = [share for share in (forces_n / most_n).tolist() if share] or [0.0]
        total, busiest = sum(shares) / len(shares), max(shares)
        if seen.estimate.tilt_rad > _LEVEL_RAD or (busiest > 0.5 and not seen.is_gentle()):
            return
        self.total += min(step_s / _MEMORY_S, 1.0) * (total - self.total)
        self.busiest += min(step_s / _MEMORY_S, 1.0) * (busiest - self.busiest)
