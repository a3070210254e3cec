"""Decides what to believe of each pose, and gives that to the filter. See docs/odometry.md."""

import math
from collections.abc import Sequence
from operator import add, sub

import numpy as np
from transforms3d.quaternions import qmult, rotate_vector

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.estimate import GATE, MOST_NOISE, Drop, Frame
from mrav_nmpc_ros.estimation.kalman import KalmanFilter
from mrav_nmpc_ros.estimation.pose_noise import NoiseMeter
from mrav_nmpc_ros.estimation.process import BODY_RATE, POSITION, QUATERNION, VELOCITY
from mrav_nmpc_ros.estimation.screening.inbox import PoseSample
from mrav_nmpc_ros.estimation.screening.jumps import JumpGate
from mrav_nmpc_ros.estimation.screening.runaway import RunawayTest, Verdict
from mrav_nmpc_ros.estimation.screening.stream import MAX_BEHIND_S, Stream
from mrav_nmpc_ros.model.rotations import heading, tilt
from mrav_nmpc_ros.parameters.config import Config

# Standard deviations of what the noise at rest does not show.
_STAMP_S = 0.002  # the jitter of a stamp
_MARKERS_RAD = 0.03  # the attitude's step when a marker is hidden
_STANDING_M_S = 0.03  # the velocity of a vehicle that is armed on the ground
_GYRO_SCALE = 0.01  # per √s: the heading's error in a spin, over the rate
_TWIST_M_S = 0.1  # times √s: an estimator's velocity is smooth, but its error lasts

# An estimator can drift too smoothly for the samples to show it. So it is taken to drift at least
# as visual odometry does, and to lose the ground's height as GPS does. Slow poses are from one.
_LEAST_DRIFT_M2_S, _LOST_HEIGHT_M, _SLOW_S = 4e-4, 1.0, 0.03

# Markers that are swapped turn the pose by 60° or more, and may stay so. A smaller turn that lasts
# is harmless to believe. A vehicle that has truly turned over leaves the estimate's path.
_SWAPPED_RAD, _SLIPPED_S = math.radians(50), 1.2
_TURNED_OVER_M_S2, _MARKERS_M = 4.0, 0.15


class PoseFusion:
    def __init__(self, config: Config, kalman: KalmanFilter, stream: Stream) -> None:
        self._filter, self._stream, self._radius_m = kalman, stream, config.platform.radius_m
        self._velocity_m_s, self._body_rate_rad_s = kalman.state[VELOCITY], kalman.state[BODY_RATE]
        noises = config["estimator.position_noise"], config["estimator.attitude_noise"]
        self.meter, self._runaway = NoiseMeter(*noises), RunawayTest(kalman)
        self._position_gate, self._attitude_gate = JumpGate(), JumpGate()
        #: `stream` stands for the positions, and this for the attitudes.
        self.attitude = Stream("attitude", 0.0)
        self.last_pose = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
        self.frame, self.relocations = Frame(), 0
        self._last, self._last_s = PoseSample(self.last_pose), -math.inf
        #: The sum of the corrections by poses. With the residual, it is the pose less the model.
        self._corrected_m: Sequence[float] = (0.0, 0.0, 0.0)
        self._turn_rad: Sequence[float] = (0.0, 0.0, 0.0)
        self._was_airborne = self._is_estimate = False
        self.start_flight(in_air=True)

    def start_flight(self, in_air: bool) -> None:
        self._stands = not in_air
        self._drifted_m2, self._contradiction, self.doubts_accelerometer = 0.0, "", False
        self._runaway.start_flight()

    @property
    def drift_m(self) -> float:
        """By how much the frame may have drifted in this flight: a standard deviation."""
        drift_m = math.sqrt(self._drifted_m2)
        return max(drift_m, _LOST_HEIGHT_M) if self._is_estimate else drift_m

    def note_leap(self) -> None:
        """The estimate has been set afresh."""
        self._position_gate.reset()
        self._attitude_gate.reset()
        self.relocations += 1

    def use(self, stamp_s: float, sample: PoseSample, spins: bool, feels: bool) -> bool:
        """Returns whether the position was good. `feels`: the accelerometer can bear witness."""
        is_blind = spins and (sample.is_estimate or self._is_estimate)  # to the attitude
        residual, step_m2, rate_rad_s, speed_m_s = self._compare(stamp_s, sample, is_blind)
        slack_m2 = (_STAMP_S * speed_m_s if self.meter.is_ready else MOST_NOISE) ** 2
        slack_rad2 = (_STAMP_S * rate_rad_s) ** 2 + _MARKERS_RAD**2
        step_rad2 = 2 * self.meter.noise.attitude_rad**2 + slack_rad2
        has_attitude = not is_blind and self._attitude_gate.passes(
            stamp_s, self._turn_rad, residual[7] + slack_rad2, step_rad2
        )
        # Beside a tilt that is off, a position that moves off is no sign of a push.
        may_move = (has_attitude or is_blind or _is_slip(residual)) and not self._contradiction
        has_position = self._position_gate.passes(
            stamp_s, residual[:3], residual[6] + slack_m2, step_m2 + 2 * slack_m2, may_move
        )
        is_watched = bool(self._contradiction) or self._runaway.verdict is Verdict.SUSPECT
        is_steady = has_position or (is_watched and len(self._position_gate.suspects) > 1)
        is_off = not (has_position and has_attitude or is_watched)
        if is_off and self._follow_jump(stamp_s, residual, is_blind):
            residual = self._filter.compare_pose(stamp_s, sample.pose, self.meter.noise, 0.0, 0.0)
            has_position, is_steady, has_attitude = True, True, not is_blind
        if not feels:
            self._runaway.restart()
        elif stamp_s >= self._runaway.due_s and is_steady:
            residual = self._test_for_runaway(stamp_s, residual, has_position)
        if self._contradiction:
            self._stream.drop(Drop.CONTRADICTED, self._contradiction)
            return False
        # While a runaway is suspected the IMU alone is followed, which does no harm for so long.
        is_used = has_position and self._runaway.verdict is not Verdict.SUSPECT
        if is_used or has_attitude:
            self._fuse(stamp_s, residual, is_used, has_attitude)
        if not has_attitude:
            self.attitude.drop(Drop.SPINNING if is_blind else Drop.JUMP)
        if not is_steady:
            jump_m, jump_rad = math.hypot(*residual[:3]), math.hypot(*residual[3:6])
            self._stream.drop(Drop.JUMP, f"{jump_m:.2f} m, {jump_rad:.2f} rad")
        return is_steady

    def _compare(
        self, stamp_s: float, sample: PoseSample, is_blind: bool
    ) -> tuple[list[float], float, float, float]:
        """The filter's residual, the variance of a step in its position, the rate and the speed."""
        kalman, noise, last, self._last = self._filter, self.meter.noise, self._last, sample
        step_s, self._last_s = min(max(stamp_s - self._last_s, 0.0), MAX_BEHIND_S), stamp_s
        if not kalman.airborne and stamp_s - self._stream.stamp_s > MAX_BEHIND_S:
            kalman.relocate(sample.pose, np.zeros(3))
            self.note_leap()
        speed_m_s = math.hypot(*self._velocity_m_s.tolist())
        rate_rad_s = math.hypot(*self._body_rate_rad_s.tolist())
        # An estimator's variance is that of its whole error. Only the change in it is news.
        drift_m2 = max(noise.drift_m2_s * step_s, abs(sample.variance_m2 - last.variance_m2))
        drift_rad2 = abs(sample.variance_rad2 - last.variance_rad2)
        if is_blind:
            drift_rad2 = (_GYRO_SCALE * rate_rad_s) ** 2 * step_s
        self._drifted_m2 += noise.drift_m2_s * step_s
        residual = kalman.compare_pose(stamp_s, sample.pose, noise, drift_m2, drift_rad2)
        if sample.reset_counter != last.reset_counter:
            self._contradiction = ""
            residual = self._move_frame(stamp_s, residual, turns=not is_blind)
            self._runaway.restart()
        self._measure_noise(stamp_s, residual, step_s)
        return residual, 2 * noise.position_m**2 + drift_m2, rate_rad_s, speed_m_s

    def _measure_noise(self, stamp_s: float, residual: list[float], step_s: float) -> None:
        turn_rad, airborne = residual[3:6], self._filter.airborne
        if math.dist(turn_rad, self._turn_rad) > 3:  # near a half turn, the sign is arbitrary
            turn_rad = [-value for value in turn_rad]
        self._turn_rad = turn_rad
        if airborne != self._was_airborne:
            self._was_airborne = airborne
            self.meter.restart()
        period_s = self._stream.mean_period_s
        if not airborne:
            self._is_estimate = self._last.is_estimate or period_s > _SLOW_S
        # On the ground the model predicts nothing.
        error_m = [*map(add, residual, self._corrected_m)] if airborne else self._last.pose[:3]
        if self._runaway.verdict is Verdict.SOUND:
            least_m2_s = self._is_estimate * _LEAST_DRIFT_M2_S
            self.meter.add(stamp_s, error_m, turn_rad, period_s or step_s, least_m2_s)

    def _fuse(
        self, stamp_s: float, residual: list[float], has_position: bool, has_attitude: bool
    ) -> None:
        kalman, sample, period_s = self._filter, self._last, self._stream.mean_period_s
        velocity = sample.velocity_m_s if has_position and has_attitude and period_s else None
        variance = _TWIST_M_S**2 / period_s if velocity else 0.0
        self._stands &= not kalman.airborne
        if self._stands and self.meter.noise.drift_m2_s:  # such poses cannot show that it does
            velocity, variance = [0.0, 0.0, 0.0], _STANDING_M_S**2
        left = kalman.fuse_compared_pose(has_position, has_attitude, velocity, variance, period_s)
        self._corrected_m = [*map(add, self._corrected_m, map(sub, residual, left))]
        if has_attitude and kalman.airborne:
            self._runaway.note_correction(residual[3] - left[3], residual[4] - left[4], period_s)
        if has_attitude:
            is_flipped = self._turn_rad[0] * residual[3] < 0
            self._attitude_gate.note_used(self._turn_rad if is_flipped else left[3:6])
            self.attitude.accept(stamp_s, stamp_s + self._stream.delay_s)
        if has_position:
            self._position_gate.note_used(left[:3])
            self.last_pose = sample.pose
            if not has_attitude:
                self.last_pose = sample.pose[:3] + kalman.state[QUATERNION].tolist()

    def _follow_jump(self, stamp_s: float, residual: list[float], is_blind: bool) -> bool:
        """Moves the frame or the estimate, if the rejected poses have to be believed by now."""
        position, attitude = self._position_gate, self._attitude_gate
        is_turned = bool(attitude.suspects) and not is_blind
        if not (attitude.lasted_s if is_turned else position.lasted_s):
            return False
        turn = self._turn_to_pose(residual)
        is_small = math.hypot(*residual[3:6]) < _SWAPPED_RAD
        has_slipped = attitude.lasted_s > _SLIPPED_S
        moved_m = math.dist(position.suspects[0][1], residual[:3]) if position.suspects else 0.0
        is_due = has_slipped or bool(position.lasted_s)
        is_heading = tilt(turn) < GATE * _MARKERS_RAD and (
            is_small or self._last.is_estimate or math.hypot(*residual[:3]) > 2 * self._radius_m
        )
        has_turned_over = moved_m > max(_MARKERS_M, _TURNED_OVER_M_S2 * attitude.lasted_s**2 / 2)
        is_slight = has_slipped and math.hypot(*residual[3:6]) < _SWAPPED_RAD / 2
        if not self._filter.airborne:
            is_frame = False
        elif not is_turned:  # after a gap in the poses, it is the estimate that has drifted
            is_frame = not self._stream.is_late(position.suspects[0][0] + self._stream.delay_s)
        elif is_due and (is_heading or _is_slip(residual)):
            is_frame = is_heading
        elif has_turned_over or is_slight:
            is_frame = False
        else:
            return False
        if is_frame:
            self._move_frame(stamp_s, residual, is_turned)
        else:
            self._relocate(stamp_s, residual, None if is_blind else turn)
        if is_turned:
            self._runaway.restart()
            if self._filter.airborne and not (is_frame and self._is_estimate):
                self._runaway.note_turn(math.hypot(*residual[3:6]))
        return True

    def _turn_to_pose(self, residual: list[float]) -> Array:
        """From the estimate's attitude to the pose's, as a quaternion in the world frame."""
        axis = rotate_vector(residual[3:6], self._last.pose[3:]) / 2
        return np.append(math.sqrt(max(1 - axis @ axis, 0.0)), axis)

    def _move_frame(self, stamp_s: float, residual: list[float], turns: bool) -> list[float]:
        """Carries the state into the frame of this pose, and returns the new residual."""
        kalman, noise = self._filter, self.meter.noise
        turn_rad = heading(self._turn_to_pose(residual)) if turns else 0.0
        before_m = kalman.state[POSITION].copy()
        kalman.turn_frame(turn_rad)
        kalman.state[POSITION] += residual[:3]
        self.frame = self.frame.moved(kalman.state[POSITION] - before_m, turn_rad)
        self.note_leap()
        # That one pose has put its noise into the new frame.
        drifts = noise.position_m**2, turns * noise.attitude_rad**2
        return kalman.compare_pose(stamp_s, self._last.pose, noise, *drifts)

    def _relocate(self, stamp_s: float, residual: list[float], turn: Array | None) -> None:
        """The estimate was wrong, and the poses' frame is as it was."""
        kalman, suspects = self._filter, self._position_gate.suspects
        error_m_s = np.zeros(3)
        if suspects and stamp_s > suspects[0][0]:
            error_m_s = np.subtract(residual[:3], suspects[0][1]) / (stamp_s - suspects[0][0])
        position_m = kalman.state[POSITION] + residual[:3] + (kalman.time_s - stamp_s) * error_m_s
        quaternion = kalman.state[QUATERNION]
        quaternion = quaternion if turn is None else qmult(turn, quaternion)
        kalman.relocate([*position_m, *quaternion], kalman.state[VELOCITY] + error_m_s)
        self.note_leap()

    def _test_for_runaway(self, stamp_s: float, residual: list[float], fits: bool) -> list[float]:
        """Returns the residual, which changes if the poses are cleared of a suspicion."""
        test, was_suspect = self._runaway, self._runaway.verdict is Verdict.SUSPECT
        test.add(stamp_s, self._last.pose[:3], self.meter.noise, self.frame)
        if self._contradiction:
            if fits and not test.onset:
                self._contradiction = ""
        elif test.verdict is Verdict.BAD_ACCELEROMETER:
            self.doubts_accelerometer = True
        elif test.verdict is Verdict.RUNS_AWAY and (onset := test.onset):
            self._contradiction = f"{test.excess_m_s2:.1f} m/s²"
            self._filter.state[:] = state = test.reckoned()
            self.frame = onset.frame
            self._stream.withdraw_since(onset.stamp_s)
            self.last_pose = [*state[POSITION].tolist(), *state[QUATERNION].tolist()]
            self.note_leap()
        is_cleared = was_suspect and test.verdict is Verdict.SOUND and not self._contradiction
        if is_cleared and math.hypot(*residual[:3]) ** 2 > GATE**2 * residual[6]:
            test.restart()
            return self._move_frame(stamp_s, residual, turns=False)
        return residual


def _is_slip(residual: list[float]) -> bool:
    """Whether the pose is only turned a little about the body's z axis, as by a hidden marker."""
    return math.hypot(*residual[3:5]) < GATE * _MARKERS_RAD and abs(residual[5]) < _SWAPPED_RAD
