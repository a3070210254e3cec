"""Commands act over 15 ms later than configured."""

from mrav_nmpc_ros.safety.guard import Guard, Situation

_LATE_S = 0.015


class LateCommands(Guard):
    def __init__(self, start: Situation) -> None:
        self._given_s: float = start.config["controller.command_delay"]

    def check(self, seen: Situation) -> str:
        if (delay_s := seen.estimate.delay_s) < self._given_s + _LATE_S:
            return ""
        return (
            f"commands act {delay_s:.3f} s late, and controller.command_delay is {self._given_s:g}"
        )
