"""From the optimal force rates to speeds for the ESCs, and from servo rates to angles."""

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.parameters.config import Config


class Setpoints:
    """`values` holds the command: rotor speeds in rad/s, then servo angles in rad."""

    def __init__(self, config: Config) -> None:
        platform = config.platform
        self._actuators = actuators = platform.actuators
        self._rotors = len(platform.rotors)
        self._period_s = 1 / config["controller.rate"]
        self._plain = config["controller.integrator"] == "plain"
        lowest_rad, highest_rad = platform.servo_range_rad
        self._lowest = np.append(actuators.min_speed_rad_s, lowest_rad)
        self._highest = np.append(actuators.max_speed_rad_s, highest_rad)
        servo_lags_s = [servo.time_constant_s for servo in platform.servos]
        self._lags_s = np.append(actuators.time_constant_s, servo_lags_s)
        self._lag_scale = 0.0
        self._lead_s = self._lags_s
        self.values = np.append(np.zeros(self._rotors), np.clip(0.0, lowest_rad, highest_rad))
        self.speeds_rad_s, self.angles_rad = np.split(self.values, [self._rotors])

    def integrate(self, rates: Array, estimate: Estimate, slope: Array) -> None:
        """Command what makes the actuators change at these rates. `slope` is df/dw."""
        n, lag_scale = self._rotors, estimate.motor_lag_scale
        if self._plain:
            forces_n = self._actuators.force(self.speeds_rad_s) + rates[:n] * self._period_s
            angles_rad = self.angles_rad + rates[n:] * self._period_s
            target = np.append(self._actuators.speed(forces_n), angles_rad)
        else:
            # A lagging motor has to be asked for more than it should reach: about τ·ẇ more.
            if abs(lag_scale - self._lag_scale) > 0.01:
                self._lag_scale = lag_scale
                lags_s = np.append(self._lags_s[:n] * lag_scale, self._lags_s[n:])
                self._lead_s = -self._period_s / np.expm1(-self._period_s / lags_s)
            lead = rates * self._lead_s
            lead[:n] /= slope
            target = estimate.actuators + lead
        np.minimum(np.maximum(target, self._lowest), self._highest, out=self.values)
