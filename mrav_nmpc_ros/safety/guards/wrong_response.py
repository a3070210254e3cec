"""Just off the ground, it does not answer as its model says."""

import math

from mrav_nmpc_ros.safety.guard import Guard, Situation

_SURE, _LESS_PER_S = 12.5, 2.8  # the logarithm of the odds; those that last need be less
_TIPPING_RAD, _LESS_RAD = math.radians(48), math.radians(7)  # for each step of odds over `_LIKELY`
_LIKELY = 2.0
_STRAYED_M = 0.45


class WrongResponse(Guard):
    """The gyro is taken as it is, since a wrong set-up misleads the estimate."""

    def check(self, seen: Situation) -> str:
        verdict = seen.estimate.verdict
        if verdict.odds > _SURE - _LESS_PER_S * verdict.free_s:
            return f"take-off cut short: {verdict.cause}"
        # A sound vehicle that is agile and late swings too, but then no mistake fits any better.
        limit_rad = _TIPPING_RAD - _LESS_RAD * max(verdict.odds - _LIKELY, 0)
        if verdict.is_defiant or (verdict.coming_tilt_rad > limit_rad and verdict.odds > _LIKELY):
            return f"take-off cut short: it tipped; {verdict.cause}"
        if verdict.strayed_m > _STRAYED_M and verdict.odds > 4:
            return f"take-off cut short: it strayed; {verdict.cause}"
        return ""
