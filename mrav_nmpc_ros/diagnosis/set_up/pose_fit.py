"""How well each set-up explains the poses by the gyro: A·θ_pose(t) = θ_gyro(t − d) + θ₀.

A is the set-up's alignment. The offset θ₀ and the error d of the stamps are fitted. A few noisy
poses are little evidence of anything.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.set_up import tuning
from mrav_nmpc_ros.diagnosis.set_up.gyro_fit import Fit
from mrav_nmpc_ros.diagnosis.set_up.mistakes import SetUp
from mrav_nmpc_ros.diagnosis.set_up.tuning import STEP_S
from mrav_nmpc_ros.estimation.estimate import GATE, PoseNoise
from mrav_nmpc_ros.model.rotations import rotation_between

_DELAY_STEPS = np.arange(-2, round(tuning.MOST_POSE_DELAY_S / STEP_S) + 2)
_REST_S = 2 * tuning.MEMORY_S  # about as long as the spin-up


class PoseFit:
    def __init__(self, set_ups: Sequence[SetUp]) -> None:
        self._alignments = np.array([set_up.alignment.ravel() for set_up in set_ups])
        #: A stamp, a position and a quaternion in each.
        self._waiting: deque[tuple[float, ...]] = deque(
            maxlen=round(_REST_S / tuning.POSE_PERIOD_S)
        )
        self._stamp_s = -math.inf

    def add_pose(self, stamp_s: float, pose: Sequence[float]) -> None:
        if not -_REST_S < stamp_s - self._stamp_s < tuning.POSE_PERIOD_S:
            self._stamp_s = stamp_s
            self._waiting.append((stamp_s, *pose))

    def start(self, pose: Sequence[float], noise: PoseNoise) -> None:
        """At the end of the spin-up, with the last good pose."""
        rest = np.array([*self._waiting, (self._stamp_s, *pose), (self._stamp_s, *pose)])
        rest = rest[rest[:, 0] >= self._stamp_s - _REST_S]
        self._waiting.clear()
        self._quaternion, self._noise_rad, self._strays = rest[-1, 4:], noise.attitude_rad, 0
        at_rest = np.hstack([rest[:, 1:4], rotation_between(self._quaternion, rest[:, 4:])])
        #: By how much a distance may be off, at three standard deviations.
        self.margin_m = noise.wander_m
        early = at_rest[: len(rest) // 2]  # before the thrust could have moved it
        middle = _median(early)
        self._start_m = _median(at_rest[-5:, :3])
        #: How far it rose in the spin-up. A hand yields to the thrust, and the ground does not.
        self.yielded_m = float(self._start_m[2] - middle[2])
        swing_rad = _median(np.abs(early - middle)[:, 3:])
        #: Whether it swayed, as it does in a hand and never on the ground.
        self.swayed = bool(swing_rad.max() > GATE * self._noise_rad + tuning.SWAY_RAD)
        #: Since the start; the gyro's tilt at that time; and the speed that the last poses show.
        self.moved_m, self.tilted_rad, self.speed_m_s = np.zeros(3), 0.0, 0.0
        self._recent = deque([np.array([self._stamp_s, *self._start_m, 0.0])] * 5, 5)
        #: By the gyro, with the newest first.
        self._turns_rad = np.zeros((round(_REST_S / STEP_S), 3))
        self._products = np.zeros((len(_DELAY_STEPS), 7, 7))
        self.fit = Fit.of(zeros := np.zeros((len(self._alignments), 1)), zeros == 0)

    def step(self, now_s: float, turn_rad: Array) -> None:
        """With the gyro's turn since the start."""
        self._turns_rad[1:], self._turns_rad[0] = self._turns_rad[:-1], turn_rad
        while self._waiting and self._waiting[0][0] <= now_s + STEP_S * _DELAY_STEPS[0]:
            pose = np.array(self._waiting.popleft())
            ago = round((now_s - pose[0]) / STEP_S) + _DELAY_STEPS
            by_gyro = np.take(self._turns_rad, ago, axis=0, mode="clip")
            by_pose = rotation_between(self._quaternion, pose[4:])
            # No alignment changes the size of a turn, so one that is far too large is a stray pose.
            most_rad = np.linalg.norm(by_gyro, axis=1).max() + GATE * self._noise_rad
            # Nor do large turns add up like vectors.
            is_stray = math.hypot(*by_pose) > min(most_rad + tuning.LEVEL_RAD, math.pi / 2)
            self._strays = (self._strays + 1) * is_stray
            if not is_stray:
                self._add_turn(by_pose, by_gyro, pose[0] - self._recent[-1][0])
            if not 0 < self._strays < 3:  # after a jump in heading, the positions are still good
                self._add_position(np.append(pose[:4], math.hypot(*by_gyro[-_DELAY_STEPS[0], :2])))

    def _add_position(self, stamped: Array) -> None:
        """A stamp, a position and the gyro's tilt. Medians leave out a pose that jumps."""
        self._recent.append(stamped)
        recent = np.array(self._recent)
        steps = recent[1:] - recent[:-1]
        speeds_m_s = np.linalg.norm(steps[:, 1:4], axis=1) / np.maximum(steps[:, 0], STEP_S)
        self.speed_m_s = sorted(speeds_m_s)[1]
        is_frequent = stamped[0] - recent[-3, 0] < tuning.LOOK_AHEAD_S
        latest = np.sort(recent[-3:, 1:], axis=0)[1] if is_frequent else stamped[1:]
        self.moved_m, self.tilted_rad = latest[:3] - self._start_m, float(latest[3])

    def _add_turn(self, by_pose: Array, by_gyro: Array, gap_s: float) -> None:
        ones = np.ones((len(by_gyro), 1))
        signals = np.concatenate([ones, ones * by_pose, by_gyro], axis=1)
        kept = math.exp(-abs(gap_s) / tuning.MEMORY_S)
        self._products = kept * self._products + signals[:, :, None] * signals[:, None, :]
        count = self._products[0, 0, 0]
        means = self._products / count
        covariance = means[:, 1:, 1:] - means[:, 1:, :1] * means[:, :1, 1:]
        both = np.trace(covariance, axis1=1, axis2=2)[:, None]
        left = both - 2 * covariance[:, 3:, :3].reshape(len(both), -1) @ self._alignments.T
        signal, noise = both.max() / 2, 3 * self._noise_rad**2
        left = np.maximum(left.min(axis=0), 0.0)
        freedom = 3 * max(count - 2, 0.0)  # the offset and the delay take the rest
        variances = left[:, None] + 2 * tuning.MODEL_ERROR * signal + noise
        is_explained = left[:, None] < tuning.MOST_UNEXPLAINED * signal + 2 * noise
        self.fit = Fit.of(freedom / 2 * np.log(variances[0] / variances), is_explained)


def _median(rows: Array) -> Array:
    """Of each column. NumPy's own is far slower, and loads a module on its first call."""
    ordered = np.sort(rows, axis=0)
    return (ordered[(len(rows) - 1) // 2] + ordered[len(rows) // 2]) / 2
