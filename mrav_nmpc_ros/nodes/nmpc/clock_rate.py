"""Whether `/clock` ticks often enough. On simulated time, a cycle can only start with a tick."""

import statistics
from collections import deque

_LONGEST_STEP = 1.5  # periods of the control rate
_STEPS = 15  # so that a pause of the simulator, or a few lost messages, do not count


class ClockRate:
    def __init__(self, control_rate_hz: float) -> None:
        self._control_rate_hz = control_rate_hz
        self._steps_s: deque[float] = deque(maxlen=_STEPS)

    def add_step(self, step_s: float) -> None:
        if step_s > 0:
            self._steps_s.append(step_s)

    def problem(self) -> str:
        step_s = statistics.median_low(self._steps_s or [0.0])
        if len(self._steps_s) < 2 or step_s * self._control_rate_hz < _LONGEST_STEP:
            return ""
        return (
            f"/clock ticks at {1 / step_s:.3g} Hz, too slowly for controller.rate "
            f"({self._control_rate_hz:g} Hz); publish it more often, or lower that rate"
        )
