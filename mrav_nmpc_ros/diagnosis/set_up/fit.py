"""How well each way to set the vehicle up explains how it has turned since lift-off.

There are three witnesses: the commands, through the model; the gyro; and the poses. Each set-up in
`mistakes` says how they should relate. Every set-up may choose its own inertia, motor lag and
delay, some steady torque, and typical air or none, so that an odd vehicle that is sound still fits
the configured one best.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.set_up.mistakes import SetUp
from mrav_nmpc_ros.diagnosis.set_up.near_ground import NearGround
from mrav_nmpc_ros.model.hover import Hover
from mrav_nmpc_ros.model.platform import Platform

STEP_S = 0.01

_POSE_DELAYS = [0, 2, 4, 7, 10, 13]  # steps
_ROTOR_INERTIAS = (0.0, 0.6, 1.5)  # over the typical one
_GAINS = 0.15, 6.0  # the response over the model's
_BAND_RAD_S = 11.0, 45.0  # under it are wind and drift, and over it vibration
_MEMORY_S = 0.7
_SAMPLES_PER_S = 12.0  # that are independent, in that band
_FLOORS = 0.03, 1.5e-3, 4e-4  # no fit is trusted beyond this share, these rad/s and these rad
_KINEMATIC = 3.0  # the gyro and the poses agree by no model, so their word counts this many times
_NUISANCES = 3
_STEADY_S, _MOST_STEADY_ODDS = 0.3, 6.0
_OFF_CENTRE, _MISALIGNED, _UNEQUAL = 0.08, 0.02, 0.08  # of the radius; in rad; of each thrust


class SetUpFit:
    """`spins` are rotor speeds over those of hover, with a row for each lag and delay."""

    def __init__(self, platform: Platform, hover: Hover, set_ups: Sequence[SetUp]) -> None:
        n, self._ways = len(platform.rotors), hover.ways
        responses = np.array([set_up.response for set_up in set_ups])
        distinct, which = np.unique(responses, axis=0, return_inverse=True)
        inertias = np.array([np.repeat([1.0, share], n) for share in _ROTOR_INERTIAS])
        self._responses = inertias[:, None, None] * distinct  # inertia, set-up, axis, command
        self._which = which.ravel()
        self._alignments = np.array([set_up.alignment for set_up in set_ups])
        # The steady angular acceleration that a sound vehicle's errors may leave unexplained.
        lever_nm = platform.hover_force_n * platform.radius_m
        torques_nm = lever_nm * np.array([_OFF_CENTRE * n, _OFF_CENTRE * n, _MISALIGNED * n**0.5])
        self._plausible = torques_nm / np.diag(platform.inertia_kg_m2)
        #: For each set-up, the angular acceleration per hover force.
        self.levers = responses[:, :, :n]
        #: For each mistake, whether it changes how the gyro answers the commands.
        self.answers_otherwise = self._which[1:] != self._which[0]
        self._air = NearGround(platform, hover, self.levers[0])
        self.free_s = 0.0

    def start(self, spins: Array, thrusts: Array, rate_rad_s: Array, turn_rad: Array) -> None:
        """Once the vehicle is free to turn. For the arguments, see `add`."""
        self._by_air_rad_s = np.zeros(3)
        self._impulses, self._first_spins = np.zeros_like(spins), spins.copy()
        self._first_turn_rad, self._first_rate_rad_s = turn_rad, rate_rad_s
        self._by_rate, self._by_angle = _Products(), _Products()
        self._angles_rad = np.zeros((len(_POSE_DELAYS), 6))
        self._mean_thrusts, self._steps = thrusts.copy(), 0
        self.mean_rate_rad_s = rate_rad_s.copy()
        #: By the gyro, since the start: the newest, and one for each step before it.
        self.turns_rad = deque([np.zeros(3)] * (_POSE_DELAYS[-1] + 1), _POSE_DELAYS[-1] + 1)

    def add(
        self,
        spins: Array,
        thrusts: Array,
        rate_rad_s: Array,
        turn_rad: Array,
        risen_m: float,
        is_seen: bool,
    ) -> None:
        """One step. `thrusts` are the likeliest, in hover forces. The turn is by the poses, and
        `is_seen` says that one has come since the last step."""
        self._steps += 1
        self.free_s = self._steps * STEP_S
        self._mean_thrusts += STEP_S / _STEADY_S * (thrusts - self._mean_thrusts)
        self.mean_rate_rad_s += STEP_S / _STEADY_S * (rate_rad_s - self.mean_rate_rad_s)
        self._speeding_up = (rate_rad_s - self.mean_rate_rad_s) / _STEADY_S
        self._impulses += STEP_S * (thrusts_of(spins) - thrusts_of(self._first_spins))
        self.turns_rad.appendleft(self.turns_rad[0] + STEP_S * rate_rad_s)
        ones = np.ones((len(spins), 1))
        # A first rate, a steady torque, and one that grows with the thrust are no evidence.
        nuisances = ones, ones * self.free_s, self._impulses @ self._ways[:, None]
        self._by_air_rad_s += STEP_S * self._air.turning_rad_s2(
            risen_m, self.turns_rad[0], rate_rad_s
        )
        gained = rate_rad_s - self._first_rate_rad_s
        rates = ones * np.append(gained, gained - self._by_air_rad_s)
        self._by_rate.add(np.hstack([*nuisances, self._impulses, spins - self._first_spins, rates]))
        if is_seen:  # in a stall both wait: a wobble that is seen late looks like a turned frame
            by_gyro = [self.turns_rad[delay] for delay in _POSE_DELAYS]
            by_poses = np.tile(turn_rad - self._first_turn_rad, (len(by_gyro), 1))
            self._angles_rad = np.hstack([by_poses, by_gyro])
        self._by_angle.add(self._angles_rad)

    def odds(self, windy: float) -> Array:
        """The logarithm of how much likelier each mistake is than none. `windy` is from 0 to 1."""
        misfits = self._rate_misfits()[self._which] + self._angle_misfits()
        odds = (misfits[0] - misfits[1:]) * _SAMPLES_PER_S * min(self.free_s, 2 * _MEMORY_S) / 2
        steady = self._steady_misfits() * min(self.free_s / (2 * _STEADY_S), 1.0)
        return odds + (1 - windy) * steady[0] - steady[1:]

    def _rate_misfits(self) -> Array:
        sums, k = self._by_rate.means(), _NUISANCES
        known = np.linalg.solve(
            sums[:, :k, :k] * (1 + 1e-6 * np.eye(k)) + 1e-18 * np.eye(k), sums[:, :k, k:]
        )
        sums = sums[:, k:, k:] - sums[:, k:, :k] @ known
        # From here on, the axes are: air, lag and delay, rotor inertia, set-up, and the body's.
        *choices, n = self._responses.shape
        rows = self._responses.reshape(-1, n)
        modelled = ((rows @ sums[:, :n, :n]) * rows).sum(axis=-1).reshape(-1, *choices)
        products = sums[:, :n, n:].reshape(-1, n, 2, 3)
        shared = np.einsum("jhac,lcka->kljha", self._responses, products)
        squares = np.diagonal(sums[:, n:, n:], axis1=1, axis2=2).reshape(-1, 2, 3)
        measured = squares.swapaxes(0, 1)[:, :, None, None]
        gains = np.clip(shared / (modelled + 1e-30), *_GAINS)
        left = measured - 2 * gains * shared + gains**2 * modelled
        floor = _FLOORS[0] * measured.mean(axis=(0, 1)) + _FLOORS[1] ** 2
        return np.log(np.maximum(left, 0.0) + floor).sum(axis=-1).min(axis=(0, 1, 2))

    def _steady_misfits(self) -> Array:
        """The steady torque that each set-up would need, against what a sound vehicle may have."""
        left = self.levers @ self._mean_thrusts - self._speeding_up
        unequal = _UNEQUAL**2 * self.levers[0] ** 2 @ self._mean_thrusts**2
        deviations = left**2 / (self._plausible**2 + unequal + self._speeding_up**2)
        return np.minimum(deviations.sum(axis=1) / 2, _MOST_STEADY_ODDS)

    def _angle_misfits(self) -> Array:
        sums = self._by_angle.means()
        both = np.trace(sums, axis1=1, axis2=2)[:, None]
        left = both - 2 * np.einsum("hab,lab->lh", self._alignments, sums[:, 3:, :3])
        floor = _FLOORS[0] * both.max() + 3 * _FLOORS[2] ** 2
        return 3 * _KINEMATIC * np.log(np.maximum(left, 0.0) + floor).min(axis=0)


def thrusts_of(spins: Array) -> Array:
    return spins * np.abs(spins)


class _Products:
    """Of band-passed signals, with a fading memory. Each row is a set of signals by itself."""

    _SHARES = -np.expm1(-STEP_S * np.repeat(_BAND_RAD_S, 2))

    def __init__(self) -> None:
        self._stages: list[Array | float] = [0.0] * 4
        self._sums: Array = np.zeros(1)
        self._weight = 0.0

    def add(self, signals: Array) -> None:
        for index, share in enumerate(self._SHARES):
            self._stages[index] = low = self._stages[index] + share * (
                signals - self._stages[index]
            )
            signals = signals - low if index < 2 else low
        kept = math.exp(-STEP_S / _MEMORY_S)
        self._sums = kept * self._sums + signals[:, :, None] * signals[:, None, :]
        self._weight = kept * self._weight + 1

    def means(self) -> Array:
        return self._sums / self._weight
