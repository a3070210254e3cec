"""What the estimator tells the other stages."""

import math
from collections import Counter
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.dynamics import FORCE, THRUST_SCALE
from mrav_nmpc_ros.model.hover import Hover
from mrav_nmpc_ros.model.rotations import tilt

#: In standard deviations. Gaussian noise passes it about once in two million samples.
GATE = 5.0
#: Poses that scatter by more, in m or rad, are no longer noisy but wrong.
MOST_NOISE = 0.06
#: A stream has to be good for this long to be trusted, and to bring a sample at least as often.
GOOD_FOR_S = 0.25
#: A sample is late after this, and two periods.
LATE_S = 0.1
_LOST_PERIODS = 5  # a jump takes three samples to confirm


class Drop(str, Enum):
    """Why a sample was not used. The values are the keys of `status.inputs[...].dropped`."""

    NOT_NUMBERS = "not numbers"
    WRONG_LENGTH = "wrong length"
    NOT_FINITE = "not finite"
    OUT_OF_RANGE = "out of range"
    NOT_UNIT = "not a unit quaternion"
    OUT_OF_ORDER = "out of order"
    OTHER_CLOCK = "stamp from another clock"
    REPEATED = "repeated"
    SPIKE = "spike"
    JUMP = "jump"
    CONTRADICTED = "contradicted by the accelerometer"
    SPINNING = "an outside estimate in a spin"


class Health:
    """Of one stream of samples. Times are on the autopilot's steady clock."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.dropped: Counter[str] = Counter()
        #: Why the newest sample was dropped, and that in words; None if it was used.
        self.fault: Drop | None = None
        self.fault_text = ""
        self.stamp_s, self.good_since_s = -math.inf, math.inf
        #: Means over the last samples, or zero until there are some.
        self.mean_period_s = self.delay_s = 0.0
        #: When the last gap that made it late ended, and its length.
        self.gap = -math.inf, 0.0

    @property
    def period_s(self) -> float:
        return self.mean_period_s or math.inf

    def silent_s(self, now_s: float) -> float:
        """Since the last good sample would usually have arrived."""
        return now_s - self.stamp_s - self.delay_s

    def is_late(self, now_s: float) -> bool:
        return now_s - self.stamp_s - self.delay_s > LATE_S + 2 * self.mean_period_s

    def is_lost(self, now_s: float, timeout_s: float) -> bool:
        silent_s = self.silent_s(now_s)
        return silent_s > timeout_s and silent_s > _LOST_PERIODS * self.mean_period_s

    def silence(self, now_s: float) -> str:
        """Says for how long there has been no good sample, and why."""
        since = f" for {self.silent_s(now_s):.2f} s" if math.isfinite(self.stamp_s) else " yet"
        cause = f" (last dropped as {self.fault_text})" if self.fault else ""
        return f"no good {self.name}{since}{cause}"

    def warning(self, now_s: float) -> str:
        """It stays for a second after a gap, so that it does not flicker."""
        if self.is_late(now_s):
            return self.silence(now_s)
        ended_s, gap_s = self.gap
        return f"no good {self.name} for {gap_s:.2f} s" if now_s - ended_s < 1 else ""


class PoseNoise(NamedTuple):
    """As measured, on each axis: two standard deviations, and how fast the position wanders."""

    position_m: float
    attitude_rad: float
    drift_m2_s: float = 0.0

    @property
    def wander_m(self) -> float:
        """How far the poses of a vehicle at rest may move within a second."""
        return 3 * math.sqrt(self.position_m**2 + self.drift_m2_s)


class Frame(NamedTuple):
    """The sum of the jumps of the poses' frame: how far they have moved the vehicle's position,
    and turned its heading. The difference of two is what happened between them."""

    shift_m: tuple[float, ...] = (0.0, 0.0, 0.0)
    turn_rad: float = 0.0

    def moved(self, shift_m: Array, turn_rad: float) -> "Frame":
        return Frame(tuple((shift_m + self.shift_m).tolist()), self.turn_rad + turn_rad)


class Innovation(NamedTuple):
    """A sample less its prediction, and the variance that the filter expected of each entry."""

    values: Array
    variances: Array

    @property
    def test_ratio(self) -> float:
        """As in PX4's EKF2: the largest squared innovation, over that at the gate."""
        return float((self.values**2 / self.variances).max()) / GATE**2


class Regime(NamedTuple):
    """What the estimator is told of the flight, since it cannot see that for itself."""

    #: Whether the rotors carry the vehicle.
    airborne: bool = False
    #: Whether the take-off check is under way.
    is_checking: bool = False
    #: The height that it took off from.
    ground_m: float = 0.0
    #: Whether its legs may be what turns it.
    may_touch_down: bool = False
    #: Whether, though it may touch down, it still follows its descent and so seems to be airborne.
    is_sinking: bool = False


class Samples(NamedTuple):
    """Those of one cycle, for the diagnosis. A gate would keep out the very ones that tell."""

    #: Each with its stamp.
    poses: list[tuple[float, Sequence[float]]]
    rates_rad_s: list[Sequence[float]]
    #: A stamp; each actuator's reading, or NaN if it has no news; and each less its estimate.
    actuators: list[tuple[float, list[float], list[float]]]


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
    #: `pose` goes by the positions, and this by the attitudes that came with them.
    attitude: Health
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
    #: The trim on the rotors that work and are not in doubt, at the configured weight.
    hover: Hover
    #: From a cycle until its command acts.
    delay_s: float
    pose_time_offset_s: float
    #: When the poses last came in a burst, and after how long a stall.
    pose_stall: tuple[float, float]
    #: How often the estimate has leapt to a pose.
    relocations: int
    frame: Frame
    pose_noise: PoseNoise
    #: By how much the poses' frame may have drifted in this flight: a standard deviation.
    pose_drift_m: float

    def hover_thrust_n(self, weight_n: float) -> float:
        """The thrust, as configured, that carries this weight and any load."""
        lifted_n = self.disturbance.item(FORCE.stop - 1)
        return max(weight_n - lifted_n, 0.0) / self.disturbance.item(THRUST_SCALE)

    @property
    def seen_tilt_rad(self) -> float:
        """As `tilt_rad`, but by the last good pose."""
        return tilt(self.last_pose[3:])
