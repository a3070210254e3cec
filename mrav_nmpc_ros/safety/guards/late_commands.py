"""For 2 s, commands have acted over 15 ms later than configured, or 25 ms with no ESC speeds."""

from mrav_nmpc_ros.safety.guard import Guard, Situation

_LATE_S, _LASTING_S = 0.015, 2.0
_UNHEARD_S = 0.01  # with no ESC speeds, this much of the motors' lag can pass for delay


class LateCommands(Guard):
    IS_SLOW = True

    def __init__(self, start: Situation) -> None:
        self._given_s: float = start.config["controller.command_delay"]
        self._since_s = start.now_s

    def check(self, seen: Situation) -> str:
        late_s = _LATE_S + _UNHEARD_S * (seen.now_s > seen.estimate.rotors.stamp_s + _LASTING_S)
        if (delay_s := seen.estimate.delay_s) < self._given_s + late_s:
            self._since_s = seen.now_s
        if seen.now_s - self._since_s < _LASTING_S:
            return ""
        return (
            f"commands act {delay_s:.3f} s late, and controller.command_delay is {self._given_s:g}"
        )
