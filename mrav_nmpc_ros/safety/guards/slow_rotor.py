"""An ESC says that its rotor has not followed the spin-up."""

from mrav_nmpc_ros.safety.guard import Guard, Situation

_PATIENCE_S = 2.0


class SlowRotor(Guard):
    def check(self, seen: Situation) -> str:
        if seen.now_s > seen.sent.end_s + _PATIENCE_S and (slow := seen.slow_rotors()):
            return f"take-off stopped: the ESC of {slow} reports far too little speed"
        return ""
