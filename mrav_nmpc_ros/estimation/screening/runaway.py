"""Notices odometry that the accelerometer contradicts.

The poses, less the accelerometer's double integral, should lie on a straight line. Their curvature
is the excess: the acceleration that only the poses show. A jump or a knock bends the line once, so
the excess has to be significant over two spans of time that do not overlap. The vehicle's model is
the third witness, and decides which of the two sensors is wrong.
"""

import math
from collections import deque
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.estimate import GATE, Frame, PoseNoise
from mrav_nmpc_ros.estimation.kalman import KalmanFilter
from mrav_nmpc_ros.estimation.pose_noise import curvature
from mrav_nmpc_ros.estimation.process import BODY_RATE
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2

# A sound accelerometer is wrong by less than this share of its reading, and late by less than this.
_TOLERANCE, _IMU_LAG_S = 0.07, 0.02
# Corrections of the tilt are summed with this time constant. That sum falls short of the poses'
# true turn, so the tolerance allows for this many times as much.
_TURNING_S, _OVER_THE_TURN = 2.0, 1.5
_SIDING = 1 / 3  # a model that predicts this share of the excess agrees with the poses
_DEPARTED_M = 1.0  # sound visual odometry strays by decimetres, and comes back
_LEAST_SPAN_S, _KEPT = 0.15, 64  # longer than a knock; the entries, at four to such a span


class Verdict(Enum):
    SOUND = auto()
    #: There is an excess, and the accelerometer has felt nothing that the model did not expect.
    SUSPECT = auto()
    RUNS_AWAY = auto()
    BAD_ACCELEROMETER = auto()


class Entry(NamedTuple):
    stamp_s: float
    misfit_m: Sequence[float]
    tolerance_m_s2: float
    #: What to go back to, if the poses that follow turn out to have run away.
    time_s: float
    state: Array
    inertial: Array
    frame: Frame


class RunawayTest:
    def __init__(self, kalman: KalmanFilter) -> None:
        self._filter, self._entries = kalman, deque[Entry](maxlen=_KEPT)
        self.start_flight()

    def start_flight(self) -> None:
        self._tilted_rad, self._attitude_doubt_rad = (0.0, 0.0), 0.0
        self.restart()

    def note_turn(self, angle_rad: float) -> None:
        """The poses have turned the estimate, and the gyro saw nothing. Either may be wrong from
        now on, and a wrong attitude turns gravity into an excess."""
        self._attitude_doubt_rad = max(self._attitude_doubt_rad, angle_rad)

    def note_correction(self, roll_rad: float, pitch_rad: float, period_s: float) -> None:
        """A turn that passes the gate comes as many small corrections."""
        kept, (x, y) = math.exp(-period_s / _TURNING_S), self._tilted_rad
        self._tilted_rad = kept * x + roll_rad, kept * y + pitch_rad
        self.note_turn(math.hypot(*self._tilted_rad))

    def restart(self) -> None:
        self._entries.clear()
        self.due_s, self.excess_m_s2, self.verdict = -math.inf, 0.0, Verdict.SOUND
        #: The last entry from before the excess began.
        self.onset: Entry | None = None
        #: Since then: its direction, when it became significant, and what the model did not expect.
        self._direction, self._since_s, self._unexplained_m_s2 = (
            np.zeros(3),
            math.inf,
            list[Array](),
        )

    def add(
        self, stamp_s: float, position_m: Sequence[float], noise: PoseNoise, frame: Frame
    ) -> None:
        """The position that the filter has just compared, from `due_s` on."""
        kalman, self.due_s, self.verdict = self._filter, stamp_s + _LEAST_SPAN_S / 4, Verdict.SOUND
        (force, _, (vibration_m_s2, *_)), state = kalman.felt.tolist(), kalman.state.copy()
        lag_rad = _IMU_LAG_S * math.hypot(*state[BODY_RATE].tolist())
        share = math.hypot(_TOLERANCE, lag_rad, _OVER_THE_TURN * self._attitude_doubt_rad)
        tolerance_m_s2 = share * max(math.hypot(*force), GRAVITY_M_S2)
        parts = zip(position_m, kalman.inertial[2].tolist(), frame.shift_m, strict=True)
        misfit_m = [seen - felt - jumped for seen, felt, jumped in parts]
        noted = kalman.time_s, state, kalman.inertial.copy(), frame
        self._entries.append(last := Entry(stamp_s, misfit_m, tolerance_m_s2, *noted))
        if not (spans := self._spans(noise)):
            return
        first, middle, doubt_m_s2 = spans
        excess = curvature(first[:2], middle[:2], last[:2])
        tolerance_m_s2 = max(first.tolerance_m_s2, middle.tolerance_m_s2)
        least_m_s2 = math.hypot(tolerance_m_s2, doubt_m_s2, vibration_m_s2 / GATE)
        self.excess_m_s2 = size = math.hypot(*excess)
        if size < least_m_s2 / 2:
            self.onset = None
            return
        if not self.onset or np.dot(excess, self._direction) < size / 2:
            self.onset, self._direction = first, np.divide(excess, size)
            self._since_s, self._unexplained_m_s2 = math.inf, []
        self._unexplained_m_s2.append(kalman.unexplained_m_s2(self.reckoned()))
        del self._unexplained_m_s2[:-_KEPT]
        if size < least_m_s2 and self._since_s == math.inf:
            return
        unexplained = np.mean(self._unexplained_m_s2, axis=0)
        self._since_s = min(self._since_s, stamp_s)
        departed_m = size * (2 * stamp_s - self._since_s - middle.stamp_s) ** 2 / 2
        sides_with_poses = -unexplained @ self._direction > _SIDING * size
        is_lasting = first.stamp_s >= self._since_s and departed_m > _DEPARTED_M
        if sides_with_poses:
            self.verdict = Verdict.BAD_ACCELEROMETER if is_lasting else Verdict.SOUND
        elif is_lasting and math.hypot(*unexplained) < size / 2:
            self.verdict = Verdict.RUNS_AWAY
        elif math.hypot(*unexplained) < size:
            self.verdict = Verdict.SUSPECT

    def reckoned(self) -> Array:
        """The state now, by the IMU alone since the onset."""
        assert self.onset
        return self._filter.reckoned(self.onset.time_s, self.onset.state, self.onset.inertial)

    def _spans(self, noise: PoseNoise) -> tuple[Entry, Entry, float] | None:
        """The shortest two over which the poses' noise is a smaller doubt than the accelerometer:
        where they start, and that doubt."""
        entries = self._entries
        for lag in range(1, (len(entries) + 1) // 2):
            first, middle = entries[-1 - 2 * lag], entries[-1 - lag]
            span_s = min(entries[-1].stamp_s - middle.stamp_s, middle.stamp_s - first.stamp_s)
            if span_s > _LEAST_SPAN_S:
                variance_m2 = 6 * noise.position_m**2 + 2 * noise.drift_m2_s * span_s
                doubt_m_s2 = GATE / 2 * math.sqrt(variance_m2) / span_s**2
                if doubt_m_s2 < _TOLERANCE * GRAVITY_M_S2:
                    return first, middle, doubt_m_s2
        return None
