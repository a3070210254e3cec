"""Notices a rotor that has stopped.

Two witnesses must agree, because stopping a healthy rotor would break the vehicle: its ESC reads
far under the expected speed, and the body feels the torque that it no longer gives. Telemetry
that drops to zero has only the first.
"""

import math
from collections.abc import Sequence

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.dynamics import NO_DISTURBANCE, TORQUE
from mrav_nmpc_ros.model.platform import Platform

_SLOW = 0.8  # of the expected speed
_CONFIRM_S = 0.008
_MISSING_TORQUE = 0.15  # of the rotor's own, at the expected speed
_MEMORY_S = 1.0


class RotorWatch:
    def __init__(self, platform: Platform) -> None:
        self._platform = platform
        self._lowest_rad_s = (0.25 * platform.actuators.max_speed_rad_s).tolist()
        self._slow_since_s = [math.inf] * len(platform.rotors)
        self._before_rad_s = [math.inf] * len(platform.rotors)
        self._stamp_s = -math.inf
        #: The disturbance and the gains of the last second or so, before any failure.
        self.usual = np.append(NO_DISTURBANCE, np.ones(len(platform.rotors)))

    def restart(self) -> None:
        self._slow_since_s = [math.inf] * len(self._slow_since_s)
        self._stamp_s = -math.inf

    def failed_rotor(
        self,
        stamp_s: float,
        readings: Sequence[float],
        residuals: Sequence[float],
        disturbance: Array,
        servo_angles_rad: Array,
    ) -> int | None:
        """Readings are NaN where there is no news. Residuals are readings less estimates."""
        for rotor, lowest_rad_s in enumerate(self._lowest_rad_s):
            if math.isnan(readings[rotor]):
                continue
            expected_rad_s = readings[rotor] - residuals[rotor]
            # One that is speeding up is only slower than the model.
            is_rising = readings[rotor] > self._before_rad_s[rotor]
            self._before_rad_s[rotor] = readings[rotor]
            if (
                readings[rotor] > _SLOW * expected_rad_s
                or expected_rad_s < lowest_rad_s
                or is_rising
            ):
                self._slow_since_s[rotor] = math.inf
                continue
            self._slow_since_s[rotor] = min(self._slow_since_s[rotor], stamp_s)
            if stamp_s - self._slow_since_s[rotor] >= _CONFIRM_S:
                change, platform = disturbance - self.usual, self._platform
                lost_n = change[len(NO_DISTURBANCE) :] * platform.hover_force_n
                extra_nm = (
                    change[TORQUE] + platform.allocation_matrix(servo_angles_rad)[3:] @ lost_n
                )
                if self._is_missed(rotor, expected_rad_s, extra_nm, servo_angles_rad):
                    return rotor
        is_in_doubt = stamp_s - _MEMORY_S <= min(self._slow_since_s) < math.inf
        if not is_in_doubt and (share := (stamp_s - self._stamp_s) / _MEMORY_S) > 0.1:
            self._stamp_s, share = stamp_s, min(share, 1.0)
            self.usual += share * (disturbance - self.usual)
        return None

    def _is_missed(
        self, rotor: int, speed_rad_s: float, extra_nm: Array, angles_rad: Array
    ) -> bool:
        platform = self._platform
        force_n = platform.actuators.force(np.full(len(platform.rotors), speed_rad_s))[rotor]
        lever_m = platform.allocation_matrix(angles_rad)[3:, rotor]
        own_nm = lever_m * max(force_n, platform.hover_force_n)
        return bool(-extra_nm @ own_nm > _MISSING_TORQUE * (own_nm @ own_nm))
