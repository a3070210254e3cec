"""Notices the pilot's kill switch, which PX4 does not export. No I/O; time is an argument.

PX4 stays armed for COM_KILL_DISARM, and restarts the motors if the switch goes back in that time.
Meanwhile its arming checks fail. So they do for a low battery, which must not drop a vehicle. That
sign therefore counts only where stopping the rotors can do no harm: before they could lift the
vehicle, while it has hardly left the place where it stood, or once it is falling as if they had
stopped. The second covers a fall that is too short for the third to see.
"""

import math
from collections.abc import Sequence

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.platform import Platform

_CAN_LIFT = 0.6  # of the weight, so that a vehicle far lighter than its model is still on its legs
_NO_THRUST = 0.3  # of the thrust expected
_SMOOTHING_S = 0.04  # takes out vibration
_NO_THRUST_S = 0.1
_STATUS_DELAY_S = 0.5  # the checks run at 10 Hz, and from 1.17 on their result is sent at 5 Hz
_LONGEST_STEP_S = 0.05
_HARMLESS_DROP_M = 0.15
_POSITION_KEEPS_S = 0.2


class KillSwitch:
    def __init__(self, platform: Platform) -> None:
        self._actuators = platform.actuators
        self._per_force_1_kg = platform.allocation_matrix()[:3] / platform.mass_kg
        self._lifting_m_s2 = _CAN_LIFT * platform.weight_n / platform.mass_kg
        self._measured_m_s2, self._measured_s = np.zeros(3), -math.inf
        self._checks_pass = False
        #: Where it stood, until it has flown away from there.
        self._ground_m: Sequence[float] | None = None
        self.reset()

    def reset(self) -> None:
        """Call while PX4 is not both armed and ours. Before it arms, its checks may flicker."""
        self._have_passed, self._may_be_airborne = self._checks_pass, False
        self._expected_m_s2 = self._smoothed_m_s2 = self._without_thrust_s = 0.0
        self._fell_s = self._near_ground_s = -math.inf

    def on_checks(self, passed: bool) -> None:
        self._checks_pass = passed
        self._have_passed |= passed

    def on_speeds(self, expected_rad_s: Array, may_fly: bool, is_flying: bool) -> None:
        """A vehicle on a bench may not fly, whatever its thrust. One in a hover is flying."""
        force_m_s2 = self._per_force_1_kg @ self._actuators.force(expected_rad_s)
        self._expected_m_s2 = math.hypot(*force_m_s2)
        can_lift = self._expected_m_s2 > self._lifting_m_s2
        self._may_be_airborne |= may_fly and (is_flying or can_lift)

    def on_position(self, now_s: float, position_m: Sequence[float], mode: str) -> None:
        """From the controller's status."""
        if mode in ("idle", "disarmed"):  # a take-over starts from disarmed, and in the air
            self._ground_m = position_m if mode == "idle" else None
        if self._ground_m and math.dist(position_m, self._ground_m) < _HARMLESS_DROP_M:
            self._near_ground_s = now_s
        else:
            self._near_ground_s = -math.inf
            if mode != "takeoff":  # by the time that it is back, its odometry may have drifted
                self._ground_m = None

    def on_accelerometer(self, now_s: float, force_m_s2: Sequence[float]) -> None:
        if not math.isfinite(sum(force_m_s2)):
            return
        step_s = min(max(now_s - self._measured_s, 0.0), _LONGEST_STEP_S)
        self._measured_s = now_s
        share = -math.expm1(-step_s / _SMOOTHING_S)
        self._measured_m_s2 += share * (np.asarray(force_m_s2) - self._measured_m_s2)
        self._smoothed_m_s2 += share * (self._expected_m_s2 - self._smoothed_m_s2)
        should_lift = self._smoothed_m_s2 > self._lifting_m_s2
        if should_lift and math.hypot(*self._measured_m_s2) < _NO_THRUST * self._smoothed_m_s2:
            self._without_thrust_s += step_s
        else:
            self._without_thrust_s = 0.0
        if self._without_thrust_s >= _NO_THRUST_S:
            self._fell_s = now_s

    def finding(self, now_s: float) -> str:
        """Empty unless the rotors must be stopped for good."""
        if self._checks_pass:
            return ""
        if now_s - self._fell_s < _STATUS_DELAY_S:
            return "PX4 has stopped the motors, as on its kill switch"
        is_low = not self._may_be_airborne or now_s - self._near_ground_s < _POSITION_KEEPS_S
        if self._have_passed and is_low:
            return (
                "PX4's checks began to fail near the ground: its kill switch is on, or else "
                "QGroundControl shows why"
            )
        return ""
