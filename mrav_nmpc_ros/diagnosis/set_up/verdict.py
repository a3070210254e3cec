"""What the take-off check has found so far."""

import math
from typing import NamedTuple

from mrav_nmpc_ros.arrays import Array

#: See `Verdict.coming_tilt_rad`. Beyond it, the vehicle may be standing on one leg.
LEVEL_RAD = math.radians(12)
#: See `Verdict.odds`.
BEYOND_DOUBT = 8.0


class Forecast(NamedTuple):
    """For each way to set the vehicle up, in the gyro's frame; see `forecast`."""

    chances: Array
    #: The angular acceleration per hover force, and that which is left unexplained in hover.
    levers: Array
    biases_rad_s2: Array
    #: When the next command acts. The turn is from lift-off.
    rates_rad_s: Array
    turns_rad: Array


class Verdict(NamedTuple):
    """On how the vehicle has answered since lift-off; see `response`."""

    #: The likeliest mistake, with its mend, and the logarithm of its odds against none.
    odds: float = 0.0
    #: The same, smoothed, since the odds dip and peak by chance.
    mean_odds: float = 0.0
    most_mean_odds: float = 0.0
    cause: str = (
        "check the rotors' order, spins and propellers, and the frames of the IMU and the poses"
    )
    #: The cause when the odds were highest, if they left no doubt.
    surest_cause: str = ""
    #: None until it is free to move.
    forecast: Forecast | None = None
    #: For how long it has been free to move.
    free_s: float = 0.0
    #: Whether it leans far, or ever faster though the commands have been against that.
    is_defiant: bool = False
    #: See `Lean`; and how far it has gone by the poses, of which half counts in a wind.
    coming_tilt_rad: float = 0.0
    tipping_rad_s: float = 0.0
    is_clear: bool = False
    #: Until then it may be sliding on its legs.
    has_risen: bool = False
    #: It moves along y and hardly rises, and its turns leave open that the poses are Y-up.
    may_climb_unseen: bool = False
    #: By the gyro: about z, and about any other axis.
    yaw_rate_rad_s: float = 0.0
    turning_rad_s: float = 0.0
    strayed_m: float = 0.0

    @property
    def can_be_steadied(self) -> bool:
        """On a leg, thrust only tips it further, unless it is known how the vehicle answers."""
        return self.is_clear or self.odds > BEYOND_DOUBT

    @property
    def is_sound(self) -> bool:
        """The longer no mistake shows, the less it takes to rule them out. One that has
        seemed likely takes more."""
        most_odds = min(4.5 * (self.free_s - 0.92), 0.9)
        most_odds -= 2 * min(max(self.most_mean_odds - 0.7, 0.0), 1.0)
        is_unlikely = self.mean_odds < most_odds and self.odds < most_odds + 1
        # On a leg it hardly answers at all, and so shows no mistake either.
        is_unlikely &= abs(self.yaw_rate_rad_s) < 1.0 and self.coming_tilt_rad < LEVEL_RAD
        return self.free_s > 0.5 and (is_unlikely or self.free_s > 3)
