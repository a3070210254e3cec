"""Names a rotor that has lost a part of its thrust.

The filter soon makes up for a chip, mostly as a torque and a thrust scale. So this is in no hurry,
and reads what the filter has learned, which is far less noisy than what the gyro misses.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.kalman import KalmanFilter
from mrav_nmpc_ros.estimation.process import QUATERNION
from mrav_nmpc_ros.estimation.rotor_shares import Shares, shares_of
from mrav_nmpc_ros.model.dynamics import HORIZONTAL_FORCE, THRUST_SCALE, TORQUE
from mrav_nmpc_ros.model.platform import Platform

_EVERY_S = 0.1
# In samples: all that are kept; the oldest, which are for before; and each half of those for now.
_KEPT, _BEFORE, _HALF = 40, 10, 5
_LEAST, _STEADY, _ASKEW = 0.18, 0.04, 0.3
_DRAG_TOO, _THRUST_TOO = (0.4, 2.5), 0.4  # over the share by the torque
# A rotor that has faded to this gain is given up: if the others can fly on, and if they cannot.
_LEFT = 0.3, 0.1
_CARRYING = 0.4  # of the hover force


class Chip(NamedTuple):
    rotor: int
    #: Of its thrust, lost; 1 if too little is left.
    share: float
    #: The filter's state, less all that it has learned in place of the chip.
    state: Array


class ChipWatch:
    def __init__(self, platform: Platform, kalman: KalmanFilter, can_spare: list[bool]) -> None:
        self._platform, self._state, self._slots = platform, kalman.state, kalman.slots
        self._due_s, self._least_gains = -np.inf, np.where(can_spare, *_LEFT)
        #: The force and the torque that the rotors give less than configured; and their gains.
        self._samples: deque[Array] = deque(maxlen=_KEPT)

    def restart(self, is_as_configured: bool = False) -> None:
        """`is_as_configured` at the start of a flight, so that a chip from before it shows."""
        self._samples.clear()
        if is_as_configured:
            self._samples.extend(
                [np.r_[np.zeros(6), np.ones(len(self._platform.rotors))]] * _BEFORE
            )

    def chip(self, time_s: float) -> Chip | None:
        """Ask in free flight."""
        if 0 < self._due_s - time_s <= _EVERY_S:
            return None
        self._due_s = time_s + _EVERY_S
        platform, state, slots = self._platform, self._state, self._slots
        allocation = platform.allocation_matrix(state[slots["angles"]])
        forces_n = platform.actuators.force(state[slots["speeds"]])
        gains, disturbance = state[slots["gains"]], state[slots["disturbance"]]
        given = allocation @ (gains * forces_n)
        pushed_n = disturbance[HORIZONTAL_FORCE] @ quat2mat(state[QUATERNION])[:2]
        given[:3] = disturbance[THRUST_SCALE] * given[:3] + pushed_n
        given[3:] += disturbance[TORQUE]
        self._samples.append(np.append(allocation @ forces_n - given, gains))
        if len(self._samples) < _BEFORE + 2 * _HALF:
            return None

        samples = np.array(self._samples)
        before, gains = np.split(samples[:_BEFORE].mean(axis=0), [6])
        halves = samples[-2 * _HALF :, :6].reshape(2, _HALF, 6).mean(axis=1) - before
        earlier, now = (shares_of(platform, allocation, gains * forces_n, each) for each in halves)
        is_gone = gains * (1 - np.minimum(earlier.by_torque, now.by_torque)) < self._least_gains
        fits = (
            _fit(earlier)
            & _fit(now)
            & (is_gone | (abs(now.by_torque - earlier.by_torque) < _STEADY))
        )
        rotor = now.best(fits & (gains * abs(forces_n) > _CARRYING * platform.hover_force_n))
        if rotor is None:
            return None
        share = min(float(now.by_torque[rotor]), 1.0)
        chipped_n = gains * forces_n
        chipped_n[rotor] *= 1 - share
        new, old = allocation @ chipped_n, allocation @ (state[slots["gains"]] * forces_n)
        state = state.copy()
        state[slots["gains"]], disturbance = gains, state[slots["disturbance"]]
        disturbance[THRUST_SCALE] *= np.linalg.norm(old[:3]) / np.linalg.norm(new[:3])
        disturbance[TORQUE] += old[3:] - new[3:]
        return Chip(rotor, 1.0 if is_gone[rotor] else share, state)


def _fit(shares: Shares) -> np.ndarray:
    """For each rotor, whether all the witnesses agree. A load at a rotor leaves its drag be."""
    share, drag = shares.by_torque, shares.by_drag
    fits = (share > _LEAST) & (shares.askew < _ASKEW) & (shares.by_thrust > _THRUST_TOO * share)
    return fits & (drag > _DRAG_TOO[0] * share) & ((drag < _DRAG_TOO[1] * share) | np.isinf(drag))
