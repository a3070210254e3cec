"""Holds back what the filter may learn in the first moments of a flight.

Until the trim is known, its error or a wrong set-up looks like inertia, lag or delay. The commands
would follow that, and throw the vehicle about.
"""

import math

from mrav_nmpc_ros.estimation.kalman import KalmanFilter
from mrav_nmpc_ros.model.air import diameters_m, smallness
from mrav_nmpc_ros.model.dynamics import AIR, LINEAR_DRAG, TORQUE_SCALE
from mrav_nmpc_ros.parameters.config import Config

_WARY_S = 0.3  # and as long again to wear off
# Commands are more often later than configured than earlier, but seldom later than this. A guess
# in the middle halves the worst error.
_LATEST_S, _DELAY_HELD_S, _HELD_DOUBT, _UNSHOWN_DOUBT = 0.049, 0.25, 0.05, 0.02
# A vehicle that turns this much more readily than its model would ring on that guess.
_LIGHT, _LIGHT_EXTRA_DELAY_S = 1.8, 0.005
_GROUND_STIR = 3.5  # ground effect turns a small vehicle, and must not pass for an inertia
_GROUND_DIAMETERS = 1.5  # ground effect fades in the climb to here, and must not pass for inflow


class FirstMoments:
    def __init__(self, config: Config, kalman: KalmanFilter) -> None:
        platform, self._filter = config.platform, kalman
        self._learns_delay = (
            config["estimator.disturbances"] and config["estimator.learn_motor_lag"]
        )
        self._guess_s = max(_LATEST_S - config["controller.command_delay"], 0.0) / 2
        self._scales = kalman.state[kalman.slots["disturbance"]][TORQUE_SCALE][:2]
        self._delay, disturbance = kalman.slots["extra_delay"], kalman.slots["disturbance"]
        motors = kalman.slots["motors"]
        self._unshown = (
            slice(disturbance.start + LINEAR_DRAG, disturbance.stop),
            slice(motors.stop - 1, motors.stop),
        )
        self._inflow = slice(first := disturbance.start + AIR["inflow"].start, first + 1)
        self._clear_m = _GROUND_DIAMETERS * diameters_m(platform).max()
        self._ground_stir = _GROUND_STIR * smallness(platform)
        self.start_flight()

    def start_flight(self) -> None:
        self._is_low = False
        self._measured_s: float | None = None
        self._end()

    def expect_delay(self, extra_s: float | None) -> None:
        """As measured in the spin-up, if it was."""
        self._measured_s = extra_s

    def begin(self, now_s: float, lifts_off: bool) -> None:
        self._began_s, self._stir = now_s, self._ground_stir * lifts_off
        self._is_low = lifts_off

    def guess_delay(self, in_hover: bool = False) -> None:
        """At lift-off, or on taking over. In a hover nothing else shows the drag, the rotors'
        inertia and the sag, so unless they are held too, they would be bent to fit the guess."""
        if self._learns_delay:
            extra_s = self._guess_s if self._measured_s is None else max(self._measured_s, 0.0)
            self._filter.state[self._delay], self._holds_delay = extra_s, True
            self._filter.doubt_again(self._delay, _HELD_DOUBT)
            self._held = self._unshown if in_hover else ()
            for where in self._held:
                self._filter.doubt_again(where, _UNSHOWN_DOUBT)

    def update(self, now_s: float, risen_m: float) -> None:
        if self._is_low:
            self._is_low = risen_m < self._clear_m
            self._filter.doubt_again(self._inflow, 0.0 if self._is_low else 1.0)
        if (elapsed_s := now_s - self._began_s) < 0:
            return
        self._filter.allow_sluggishness(max(elapsed_s / _WARY_S - 1, 0.0))
        self._filter.stir_torque(self._stir * (1 - elapsed_s / (2 * _WARY_S)))
        if self._holds_delay and self._measured_s is None and self._scales.max() > _LIGHT:
            self._filter.state[self._delay] = min(_LIGHT_EXTRA_DELAY_S, self._guess_s)
        if self._holds_delay and elapsed_s > _DELAY_HELD_S:
            self._holds_delay = False
            for where in (self._delay, *self._held):
                self._filter.doubt_again(where)
        if elapsed_s > 2 * _WARY_S:
            self._end()

    def _end(self) -> None:
        self._began_s, self._holds_delay = math.inf, False
        self._filter.allow_sluggishness(1.0)
        self._filter.stir_torque(0.0)
