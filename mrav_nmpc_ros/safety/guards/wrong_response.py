"""Just off the ground, it does not answer as its model says."""

import math

from mrav_nmpc_ros.safety.guard import Guard, Situation

# Logarithms of odds. Those that last need be less.
_SURE, _SURE_ON_AVERAGE, _LESS_PER_S = 9.0, 7.5, 2.0
_TIPPING_RAD, _LESS_RAD = math.radians(41), math.radians(5)  # for each step of odds over `_LIKELY`
_UNDER_WAY_RAD, _UNDER_WAY_RAD_S = math.radians(20), 0.5
_LIKELY = 3.0
_STRAYED_M = 0.45


class WrongResponse(Guard):
    """The gyro is taken as it is, since a wrong set-up misleads the estimate."""

    def check(self, seen: Situation) -> str:
        verdict = seen.diagnosis.verdict
        enough = _SURE_ON_AVERAGE - _LESS_PER_S * verdict.free_s
        if verdict.odds > _SURE or verdict.mean_odds > enough:
            return f"take-off cut short: {verdict.cause}"
        # A sound vehicle that is agile and late swings too, but then no mistake fits any better.
        limit_rad = max(_TIPPING_RAD - _LESS_RAD * max(verdict.odds - _LIKELY, 0), 0.0)
        if verdict.tipping_rad_s > _UNDER_WAY_RAD_S:
            limit_rad = min(limit_rad, _UNDER_WAY_RAD)
        if verdict.is_defiant or (verdict.coming_tilt_rad > limit_rad and verdict.odds > _LIKELY):
            return f"take-off cut short: it tipped; {verdict.cause}"
        if verdict.strayed_m > _STRAYED_M and verdict.odds > 4:
            return f"take-off cut short: it strayed; {verdict.cause}"
        return ""
