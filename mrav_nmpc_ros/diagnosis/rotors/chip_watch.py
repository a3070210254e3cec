"""Names a rotor that has lost a part of its thrust.

The filter soon makes up for a chip, mostly as a torque and a thrust scale. So this is in no hurry,
and reads what the filter has learned, which is far less noisy than what the gyro misses.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.rotors.shares import (
    CARRYING,
    LEAST_CHIP,
    shares_of,
)
from mrav_nmpc_ros.estimation.kalman import KalmanFilter
from mrav_nmpc_ros.estimation.process import QUATERNION
from mrav_nmpc_ros.model.dynamics import FORCE, THRUST_SCALE, TORQUE
from mrav_nmpc_ros.model.platform import Platform

_EVERY_S = 0.1
# In samples: all that are kept; the oldest, which are for before; and each half of those for now.
_KEPT, _BEFORE, _HALF = 40, 10, 5
# Shares of a rotor, by its torque: the most for a chip, and how far it may move.
_MOST, _STEADY = 0.7, 0.04
# The share that is missed in all, over that by the change.
_OF_THE_CHANGE = 0.4
# A rotor that has lost this much in all is given up: if the others can fly on, and if they cannot.
_GONE = 0.7, 0.9


class Chip(NamedTuple):
    rotor: int
    #: Of its thrust, lost; 1 if too little is left.
    share: float
    #: The filter's state, less all that it has learned in place of the chip.
    state: Array


class ChipWatch:
    def __init__(self, platform: Platform, kalman: KalmanFilter, can_spare: list[bool]) -> None:
        self._platform, self._state, self._slots = platform, kalman.state, kalman.slots
        self._due_s, self._most_lost = -np.inf, np.where(can_spare, *_GONE)
        arm_m = min(
            np.linalg.norm(np.cross(r.position_body_m, r.axis_body)) for r in platform.rotors
        )
        self._least_nm = LEAST_CHIP * CARRYING * platform.hover_force_n * arm_m
        #: The force and the torque that the rotors give less than configured; their gains; and
        #: their configured forces.
        self._samples: deque[Array] = deque(maxlen=_KEPT)

    def restart(self, is_as_configured: bool = False) -> None:
        """`is_as_configured` at the start of a flight, so that a chip from before it shows."""
        self._samples.clear()
        if is_as_configured:
            sound = np.append(np.zeros(6), np.ones(2 * len(self._platform.rotors)))
            self._samples.extend([sound] * _BEFORE)

    def forget_recent(self) -> None:
        """It keeps how things were before, so that a chip which is still there shows again."""
        while len(self._samples) > _BEFORE:
            self._samples.pop()

    def chip(self, time_s: float) -> Chip | None:
        """Ask in free flight."""
        if 0 < self._due_s - time_s <= _EVERY_S:
            return None
        self._due_s = time_s + _EVERY_S
        platform, state, slots = self._platform, self._state, self._slots
        allocation = platform.allocation_matrix(state[slots["angles"]])
        forces_n = platform.actuators.force(state[slots["speeds"]])
        gains, disturbance = state[slots["gains"]], state[slots["disturbance"]]
        given, rotation = allocation @ (gains * forces_n), quat2mat(state[QUATERNION])
        given[:3] *= disturbance[THRUST_SCALE]
        given += np.append(disturbance[FORCE] @ rotation, disturbance[TORQUE])
        self._samples.append(np.concatenate([allocation @ forces_n - given, gains, forces_n]))
        if len(self._samples) < _BEFORE + 2 * _HALF:
            return None

        samples, n = np.array(self._samples), len(forces_n)
        first = samples[:_BEFORE].sum(axis=0) / _BEFORE
        halves = samples[-2 * _HALF :].reshape(2, _HALF, -1).sum(axis=1) / _HALF
        if math.dist(halves[1, 3:6], first[3:6]) < self._least_nm:  # as nearly always
            return None
        gains = first[6:-n]
        # What a rotor pushes sideways soon passes for wind.
        upright = (rotation[2] @ allocation[:3]) ** 2
        earlier, now = (
            shares_of(platform, allocation, gains * half[-n:], half[:6] - first[:6])
            for half in halves
        )
        fits = earlier.fit_a_chip(upright) & now.fit_a_chip(upright)
        fits &= gains * abs(halves[:, -n:]).min(axis=0) > CARRYING * platform.hover_force_n
        if not fits.any():
            return None
        # A load that is taken off one side looks like a chip on the other, but only by the change.
        in_all = [shares_of(platform, allocation, half[-n:], half[:6]) for half in halves]
        fits &= in_all[1].by_torque > _OF_THE_CHANGE * now.by_torque
        is_gone = in_all[0].fit_a_chip(upright) & in_all[1].fit_a_chip(upright)
        is_gone &= in_all[1].by_torque > self._most_lost
        rotor = now.best(fits & (is_gone | (abs(now.by_torque - earlier.by_torque) < _STEADY)))
        if rotor is None:
            return None
        share = min(float(now.by_torque[rotor]), 1.0 if is_gone[rotor] else _MOST)
        state = self._with_gains(gains, rotor, share, allocation * forces_n)
        return Chip(rotor, 1.0 if is_gone[rotor] else share, state)

    def _with_gains(self, gains: Array, rotor: int, share: float, wrenches: Array) -> Array:
        """The state with these gains, which after this chip gives the wrench that it does now."""
        state, chipped = self._state.copy(), gains.copy()
        chipped[rotor] *= 1 - share
        new, old = wrenches @ chipped, wrenches @ state[self._slots["gains"]]
        state[self._slots["gains"]], disturbance = gains, state[self._slots["disturbance"]]
        disturbance[THRUST_SCALE] *= np.linalg.norm(old[:3]) / np.linalg.norm(new[:3])
        disturbance[TORQUE] += old[3:] - new[3:]
        return state
