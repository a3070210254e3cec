"""What a guard is, and what it may look at."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.control.plan import Plan, Sent
from mrav_nmpc_ros.diagnosis.findings import Diagnosis
from mrav_nmpc_ros.estimation.estimate import Estimate, Regime
from mrav_nmpc_ros.guidance.task import NO_HORIZON, Horizon
from mrav_nmpc_ros.model.dynamics import WIND
from mrav_nmpc_ros.model.rotations import tilt
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.safety.phases import LANDING, Phase, State

_NEAR_M, _NEAR_RADII = 0.05, 0.6
_LOW_M = 0.3
_BREEZE_M_S = 2.0  # in still air, the estimate of the wind stays under this
_FAR_OVER_RAD = math.radians(60)
_RECKONING_M_S = 0.4  # how fast a height goes wrong, with no pose and no clear accelerometer


class Situation(NamedTuple):
    config: Config
    state: State
    estimate: Estimate
    diagnosis: Diagnosis = Diagnosis()
    #: These three are of the cycle before. There is no plan on the ground.
    horizon: Horizon = NO_HORIZON
    plan: Plan | None = None
    sent: Sent = Sent(np.zeros(0))
    now_s: float = 0.0
    #: How far the user's clock has just jumped.
    clock_jump_s: float = 0.0
    #: After a stall of this process, the samples that queued up have yet to be handed in.
    is_catching_up: bool = False

    def outside_geofence(self, positions_m: Array) -> bool:
        low, high = self.config["flight.geofence_min"], self.config["flight.geofence_max"]
        return low is not None and bool(((positions_m < low) | (positions_m > high)).any())

    def regime(self) -> Regime:
        """For the estimator, in the next cycle."""
        phase, may_touch_down = self.state.phase, self.may_touch_down()
        is_sinking = may_touch_down and self._sinks_on_odometry()
        return Regime(
            phase.is_flying, phase.is_checking, self.state.ground_m, may_touch_down, is_sinking
        )

    def _sinks_on_odometry(self) -> bool:
        """On odometry the ground may be anywhere in the last metres, and the filter has to follow
        gusts meanwhile. With a clear accelerometer it would also learn the legs' impact, and that
        tips the vehicle more often than the gusts do."""
        estimate = self.estimate
        return (
            self.state.phase in LANDING
            and bool(estimate.pose_drift_m and not (estimate.feels or estimate.hover.spins))
            and math.hypot(*estimate.disturbance[WIND].tolist()) > _BREEZE_M_S
            and estimate.position_m.item(2) < self.horizon.rows.item(0, 2) + _NEAR_M
        )

    def may_touch_down(self) -> bool:
        """Whether its legs may be what turns it: the thrust is being let down, or it is landing
        at about the height of the ground, for all that it knows."""
        phase, estimate = self.state.phase, self.estimate
        if phase not in LANDING and phase is not Phase.DESCENDING_BLIND:
            return not phase.is_solved
        near_m = _NEAR_M + _NEAR_RADII * self.config.platform.radius_m + 3 * estimate.pose_drift_m
        if phase in LANDING:
            height_m, state = estimate.last_pose[2], self.state
            return min(abs(height_m - state.ground_m), abs(height_m - state.surface_m)) < near_m
        near_m += _RECKONING_M_S * (self.now_s - estimate.pose.stamp_s)
        return not estimate.feels and estimate.position_m[2] < self.state.ground_m + near_m

    def is_low(self) -> bool:
        """Whether a vehicle that has rolled over here could be on the ground."""
        above_m = self.estimate.last_pose[2] - self.state.ground_m
        return above_m < _LOW_M + 2 * self.config.platform.radius_m

    def is_seen_far_over(self) -> bool:
        """Unasked. It goes by the last pose, since the ground can make nonsense of the estimate."""
        excess_rad = self.estimate.seen_tilt_rad - _FAR_OVER_RAD
        if excess_rad <= 0:
            return False
        asked_rad = 0.0 if self.horizon.gives_way else tilt(self.horizon.rows[0, rows.QUATERNION])
        return excess_rad > asked_rad + self.estimate.hover.tilt_rad / 2 and self.is_gentle()

    def is_gentle(self) -> bool:
        """Whether the reference is too tame to explain a violent motion."""
        horizon = np.abs(self.horizon.rows)
        turning = horizon[:, rows.ANGULAR_ACCELERATION].max()
        return bool(horizon[:, rows.ACCELERATION].max() < 6.0 and turning < 3.0)

    def slow_rotors(self) -> str:
        """The names of those whose ESCs, if they report at all, are far under the speed sent."""
        platform, asked = self.config.platform, self.sent.values[: len(self.estimate.gains)]
        slow = np.sign(asked) * self.estimate.readings[: len(asked)] < 0.6 * abs(asked)
        slow &= abs(asked) > 0.1 * platform.actuators.max_speed_rad_s
        is_fresh = self.now_s - self.estimate.rotors.stamp_s <= 1.0
        return platform.names_of(np.flatnonzero(slow & is_fresh))


class Guard(ABC):
    """It only reports. A new one is made whenever the flight enters the phases that it watches."""

    #: One that looks for what lasts is asked at only 50 Hz, until anything is found. So are all,
    #: in a hold or on a reference, while the diagnosis and the solver hint at nothing.
    IS_SLOW = False

    def __init__(self, start: Situation) -> None:  # noqa: B027
        """Note here what has to be remembered."""

    @staticmethod
    def is_needed(config: Config) -> bool:
        return True

    @abstractmethod
    def check(self, seen: Situation) -> str:
        """What it has found, in words for the user; or an empty string."""
