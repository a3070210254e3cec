"""The clock has gone back, or leapt ahead."""

from mrav_nmpc_ros.safety.guard import Guard, Situation


class ClockJump(Guard):
    def check(self, seen: Situation) -> str:
        return f"the clock jumped by {seen.clock_jump_s:+.2f} s" if seen.clock_jump_s else ""
