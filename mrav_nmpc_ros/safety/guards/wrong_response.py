"""Just off the ground, it does not answer as its model says."""

import math

from mrav_nmpc_ros.safety.guard import Guard, Situation

_SURE = 7.0  # the logarithm of the odds
_TIPPING_RAD, _LOOK_AHEAD_S = math.radians(33), 0.06
_STRAYED_M = 0.7


class WrongResponse(Guard):
    """The gyro is taken as it is, since a wrong set-up misleads the estimate."""

    def check(self, seen: Situation) -> str:
        verdict = seen.estimate.verdict
        if verdict.odds > _SURE:
            return f"take-off cut short: {verdict.cause}"
        if verdict.tilt_rad + _LOOK_AHEAD_S * verdict.tipping_rad_s > _TIPPING_RAD:
            return f"take-off cut short: it tipped; {verdict.cause}"
        if verdict.strayed_m > _STRAYED_M:
            return f"take-off cut short: it strayed; {verdict.cause}"
        return ""
