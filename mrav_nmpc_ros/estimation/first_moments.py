"""Holds back what the filter may learn in the first moments of a flight.

Until the trim is known, its error or a wrong set-up looks like inertia, lag or delay. The commands
would follow that, and throw the vehicle about.
"""

import math

from mrav_nmpc_ros.estimation.kalman import KalmanFilter
from mrav_nmpc_ros.model.dynamics import LINEAR_DRAG, TORQUE_SCALE

_WARY_S = 0.3  # and as long again to wear off
# Commands are more often later than configured than earlier. The middle halves the worst error.
_EXTRA_DELAY_S, _DELAY_HELD_S, _HELD_DOUBT, _HELD_AIR_DOUBT = 0.022, 0.25, 0.05, 0.02
# A vehicle that turns this much more readily than its model would ring on that guess.
_LIGHT, _LIGHT_EXTRA_DELAY_S = 1.8, 0.005
_GROUND_STIR = 3.5  # ground effect turns a small vehicle, and must not pass for an inertia


class FirstMoments:
    def __init__(self, kalman: KalmanFilter, learns_delay: bool) -> None:
        self._filter, self._learns_delay = kalman, learns_delay
        self._scales = kalman.state[kalman.slots["disturbance"]][TORQUE_SCALE][:2]
        self._delay, disturbance = kalman.slots["extra_delay"], kalman.slots["disturbance"]
        self._air = slice(disturbance.start + LINEAR_DRAG, disturbance.stop)
        self.end()

    def begin(self, now_s: float, smallness: float = 0.0) -> None:
        """`smallness` is for a lift-off."""
        self._began_s, self._stir = now_s, _GROUND_STIR * smallness

    def guess_delay(self, holds_air: bool = False) -> None:
        """At lift-off, or on taking over. In a hover nothing else shows the drag and the rotors'
        inertia, so unless they are held too, they would be bent to fit the guess."""
        if self._learns_delay:
            self._filter.state[self._delay], self._holds_delay = _EXTRA_DELAY_S, True
            self._filter.doubt_again(self._delay, _HELD_DOUBT)
            self._holds_air = holds_air
            if holds_air:
                self._filter.doubt_again(self._air, _HELD_AIR_DOUBT)

    def end(self) -> None:
        self._began_s, self._holds_delay, self._holds_air = math.inf, False, False
        self._filter.allow_sluggishness(1.0)
        self._filter.stir_torque(0.0)

    def update(self, now_s: float) -> None:
        if (elapsed_s := now_s - self._began_s) < 0:
            return
        self._filter.allow_sluggishness(max(elapsed_s / _WARY_S - 1, 0.0))
        self._filter.stir_torque(self._stir * (1 - elapsed_s / (2 * _WARY_S)))
        if self._holds_delay and self._scales.max() > _LIGHT:
            self._filter.state[self._delay] = _LIGHT_EXTRA_DELAY_S
        if self._holds_delay and elapsed_s > _DELAY_HELD_S:
            self._holds_delay = False
            self._filter.doubt_again(self._delay)
            if self._holds_air:
                self._filter.doubt_again(self._air)
        if elapsed_s > 2 * _WARY_S:
            self.end()
