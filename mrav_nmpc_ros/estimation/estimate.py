"""What the estimator tells the other stages."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.hover import Hover
from mrav_nmpc_ros.model.rotations import tilt

#: See `Verdict.coming_tilt_rad`. Beyond it, the vehicle may be standing on one leg.
LEVEL_RAD = math.radians(12)
#: See `Verdict.odds`.
BEYOND_DOUBT = 8.0
#: In standard deviations. Gaussian noise passes it about once in two million samples.
GATE = 5.0


class Health:
    """Of one stream of samples. Times are on the autopilot's steady clock."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.dropped: Counter[str] = Counter()
        #: Why the newest sample was dropped; empty if it was used.
        self.fault = ""
        self.stamp_s, self.good_since_s, self.period_s = -math.inf, math.inf, math.inf

    def silence(self, now_s: float) -> str:
        """Says for how long there has been no good sample, and why."""
        since = f" for {now_s - self.stamp_s:.2f} s" if math.isfinite(self.stamp_s) else " yet"
        cause = f" (last dropped as {self.fault})" if self.fault else ""
        return f"no good {self.name}{since}{cause}"


class Innovation(NamedTuple):
    """A sample less its prediction, and the variance that the filter expected of each entry."""

    values: Array
    variances: Array

    @property
    def test_ratio(self) -> float:
        """As in PX4's EKF2: the largest squared innovation, over that at the gate."""
        return float((self.values**2 / self.variances).max()) / GATE**2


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


class Suspect(NamedTuple):
    """A rotor that seems to be lost. The plan does without it, while it is tried at this speed."""

    rotor: int
    speed_rad_s: float


class Estimate(NamedTuple):
    """The state when the next command acts. Its arrays are read-only, and last for one cycle."""

    position_m: Array
    velocity_m_s: Array
    quaternion: Array
    body_rate_rad_s: Array
    speeds_rad_s: Array
    angles_rad: Array
    #: The last two, end to end; and all six.
    actuators: Array
    vehicle: Array
    #: See `model.dynamics`.
    disturbance: Array
    #: Each rotor's thrust over the configured one; 0 for one that has failed.
    gains: Array
    #: See `lag_factor` and `supply` in `model.actuators`.
    motors: Array
    #: The accelerometer less its bias, and less what the model expects, over the last 50 ms.
    specific_force_m_s2: Array
    unexplained_m_s2: Array
    pose: Health
    gyro: Health
    rotors: Health
    accelerometer: Health
    #: The instant of the cycle.
    time_s: float
    #: Of the body's z axis, from the vertical.
    tilt_rad: float
    #: Whether the filter took the vehicle to be in flight.
    airborne: bool
    #: Whether the accelerometer is there, is believed, and is not drowned in vibration.
    feels: bool
    #: The last good position and quaternion; the gyro's last reading, and each actuator's.
    last_pose: Sequence[float]
    last_rate_rad_s: Sequence[float]
    readings: Sequence[float]
    failed_rotors: tuple[int, ...]
    #: Those that have lost a part of their thrust at some time in this flight.
    weakened_rotors: tuple[int, ...]
    suspect: Suspect | None
    #: The quick rotors that would carry nothing without a suspect, or one that may soon be.
    idlers: tuple[int, ...]
    #: The trim on the rotors that work and are not in doubt, at the configured weight.
    hover: Hover
    #: From a cycle until its command acts.
    delay_s: float
    pose_time_offset_s: float
    #: When the poses last came in a burst, and after how long a stall.
    pose_stall: tuple[float, float]
    verdict: Verdict
    #: How often the estimate has leapt to a pose.
    relocations: int

    @property
    def seen_tilt_rad(self) -> float:
        """As `tilt_rad`, but by the last good pose."""
        return tilt(self.last_pose[3:])
