"""From the optimal force rates to speeds for the ESCs, and from servo rates to angles."""

import casadi as ca
import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.model.actuators import lag_factor, supply
from mrav_nmpc_ros.native.bound import Bound
from mrav_nmpc_ros.parameters.config import Config

_NO_STOP_RAD_S = 1.0  # a zero tells an ESC to stop its motor, which is then slow to start


class Setpoints:
    """`values` holds the command: rotor speeds in rad/s, then servo angles in rad."""

    def __init__(self, config: Config) -> None:
        platform, n = config.platform, len(config.platform.rotors)
        self._actuators = actuators = platform.actuators
        self._period_s = period_s = 1 / config["controller.rate"]
        self._plain = config["controller.integrator"] == "plain"
        lowest_rad, highest_rad = platform.servo_range_rad
        lowest_rad_s = np.where(
            actuators.min_speed_rad_s, actuators.min_speed_rad_s, _NO_STOP_RAD_S
        )
        self._lowest = np.append(lowest_rad_s, lowest_rad)
        self._highest = np.append(actuators.max_speed_rad_s, highest_rad)
        self.values = np.append(np.zeros(n), np.clip(0.0, lowest_rad, highest_rad))
        self.speeds_rad_s, self.angles_rad = np.split(self.values, [n])

        # A lagging motor has to be asked for more than it should reach: about τ·ẇ more.
        self._rates, self._estimated = np.zeros((2, len(self.values)))
        self._motors = np.zeros(3)
        arrays = self._rates, self._estimated, self._motors
        rates, estimated, motors = symbols = [ca.SX.sym("x", len(array)) for array in arrays]
        forces, slopes, *_ = actuators.expressions(estimated[:n])
        servo_lags_s = ca.DM([servo.time_constant_s for servo in platform.servos])
        lags_s = ca.vertcat(
            lag_factor(motors, -rates[:n] * ca.sign(estimated[:n])) * actuators.time_constant_s,
            servo_lags_s,
        )
        lead = rates * period_s / (1 - ca.exp(-period_s / lags_s))
        target = estimated + ca.vertcat(lead[:n] / slopes, lead[n:, 0])
        target[:n] /= supply(motors, ca.sum1(ca.fabs(forces)) / platform.weight_n)
        target = ca.fmin(ca.fmax(target, self._lowest), self._highest)
        self._lead = Bound(list(zip(symbols, arrays, strict=True)), [(target, self.values)])

    def integrate(self, rates: Array, estimate: Estimate) -> None:
        """Command what makes the actuators change at these rates, in N/s and rad/s."""
        if self._plain:
            n, change = len(self.speeds_rad_s), rates * self._period_s
            speeds_rad_s = self._actuators.speed(
                self._actuators.force(self.speeds_rad_s) + change[:n]
            )
            target = np.append(speeds_rad_s, self.angles_rad + change[n:])
            np.clip(target, self._lowest, self._highest, out=self.values)
            return
        self._motors[:] = estimate.motors
        self._rates[:], self._estimated[:] = rates, estimate.actuators
        self._lead.evaluate()
