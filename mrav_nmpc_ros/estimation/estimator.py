"""Screens the samples and fuses them, in the order of their stamps."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array, read_only
from mrav_nmpc_ros.estimation import process
from mrav_nmpc_ros.estimation.estimate import (
    GOOD_FOR_S,
    Drop,
    Estimate,
    Innovation,
    Regime,
    Samples,
)
from mrav_nmpc_ros.estimation.kalman import KalmanFilter
from mrav_nmpc_ros.estimation.learning import Learning
from mrav_nmpc_ros.estimation.lever_arm import LeverArm
from mrav_nmpc_ros.estimation.pose import PoseFusion
from mrav_nmpc_ros.estimation.raw_state import RawState
from mrav_nmpc_ros.estimation.screening.bursts import BurstMender
from mrav_nmpc_ros.estimation.screening.gyro_check import GyroCheck
from mrav_nmpc_ros.estimation.screening.inbox import Inbox, PoseSample
from mrav_nmpc_ros.estimation.screening.repeats import FreezeGate
from mrav_nmpc_ros.estimation.screening.saturation import LEAST_RANGE_RAD_S, unsaturated
from mrav_nmpc_ros.estimation.screening.stream import MAX_BEHIND_S, Stream
from mrav_nmpc_ros.model.hover import hover_as_held, steady_flight
from mrav_nmpc_ros.model.rotations import tilt
from mrav_nmpc_ros.parameters.config import Config

_CLEAR_M_S2 = 1.5  # the most that a useful accelerometer is off, or scatters
_GYRO_SPIKE_RAD_S = 3.0
_ALOFT_M = 0.05
_STILL = 1e-3  # m/s or rad/s
# With no newer sample the filter is kept this far behind the clock, so that prediction stays short.
_COAST_S = 0.05
_FRESH_SPEEDS_S = 0.5
_CALM_RAD = math.radians(45)


class Estimator:
    """Stamps come in on the user's clock. All other times are on the autopilot's steady one."""

    def __init__(self, config: Config, inbox: Inbox) -> None:
        self._platform = platform = config.platform
        self._inbox = inbox
        self._filter = KalmanFilter(config)
        self._slots = slots = self._filter.slots
        self._pose, self._gyro = inbox.pose, inbox.gyro
        self._rotors, self._accelerometer = inbox.rotors, inbox.accelerometer
        names = "position velocity attitude body_rate speeds angles actuators vehicle disturbance"
        state = read_only(self._filter.predicted)
        views = [state[slots[name]] for name in (*names.split(), "gains", "motors")]
        self._poses = PoseFusion(config, self._filter, inbox.pose)
        streams = self._pose, self._gyro, self._rotors, self._accelerometer, self._poses.attitude
        self._views = *views, *read_only(self._filter.felt[:2]), *streams
        self._quaternion = state[process.QUATERNION]
        self._extra_delay_s = self._filter.state[slots["extra_delay"]]
        self._stamp_offset_s = state[slots["stamp_offset"]]
        self._readings = [math.nan] * (len(platform.rotors) + len(platform.servos))
        self.learning = Learning(config, self._filter)
        self._regime, self._samples, self._updated_s = Regime(), Samples([], [], []), -math.inf
        self._delay_s = self._given_delay_s = float(config["controller.command_delay"])
        self._waited_s = 0.0
        self._is_believed, self._last_force_m_s2 = False, [0.0] * 3

        self._uses: dict[Stream, Callable[[float, Any], bool]] = {
            inbox.pose: self._use_pose,
            inbox.gyro: self._use_gyro,
            inbox.accelerometer: self._use_accelerometer,
            inbox.rotors: self._use_actuators,
        }
        self._gyro_check = GyroCheck()
        self._bursts = BurstMender()
        self._frozen_pose, self._frozen_gyro = FreezeGate(memory=16), FreezeGate(memory=1)
        self._last_rate_rad_s = [0.0] * 3
        self._lever_arm = LeverArm(config) if config["estimator.imu_position"] else None
        is_raw = config["estimator.method"] == "least_squares"
        self._raw = RawState(self._slots, config["estimator.fit_samples"]) if is_raw else None

    @property
    def relocations(self) -> int:
        return self._poses.relocations

    def add_command(self, now_s: float, command: Array) -> None:
        self._filter.add_command(now_s + self._given_delay_s, command)
        self.learning.add_command(now_s, command, self._poses.last_pose[2] - self._regime.ground_m)

    def at_rest(self) -> tuple[float, float]:
        """How far the gyro is from the poses, in rad/s, and how far those scatter, in m."""
        return self._gyro_check.disagreement_rad_s(), self._poses.meter.scatter_m

    def update(self, now_s: float, clock_offset_s: float, regime: Regime) -> Samples:
        """Use the queued samples. A stamp less `clock_offset_s` is steady time."""
        self._samples = samples = Samples([], [], [])
        if math.isnan(clock_offset_s):  # the clock has not started
            return samples
        if regime != self._regime:
            self._regime = regime
            self.learning.enter(regime)
        if now_s - self._filter.time_s > 2 * MAX_BEHIND_S:
            self._restart(now_s - MAX_BEHIND_S)
        self._waited_s, self._updated_s = now_s - self._updated_s, now_s
        for stamp, source, values in self._inbox.take():
            if source is self._pose:  # a burst of them is spread out
                for stamp_s, pose in self._bursts.add(stamp - clock_offset_s, values, now_s):
                    self._use(stamp_s, source, pose)
            else:
                self._use(stamp - clock_offset_s, source, values)
        for stamp_s, pose in self._bursts.due(now_s):
            self._use(stamp_s, self._pose, pose)
        if self._filter.time_s < now_s - _COAST_S:
            self._filter.coast(now_s - _COAST_S)
        return samples

    def predict(self, time_s: float) -> Estimate:
        """For a cycle at this time, across the commands that are on their way."""
        self._delay_s = self._given_delay_s + self._extra_delay_s.item()
        if not self._filter.predict(time_s + self._delay_s):
            self._restart(self._updated_s)
        if self._raw:
            self._raw.overwrite(self._filter.predicted, self._updated_s)
        self.learning.hide_failed()
        return self.estimate(time_s)

    def start_flight(self, now_s: float, in_air: bool) -> Estimate:
        """In the air, it carries on from the speeds that hold the vehicle up."""
        hover, is_fresh = self.learning.hover, now_s - self._rotors.stamp_s < _FRESH_SPEEDS_S
        measured_rad_s = self._readings[: len(hover.forces_n)] if is_fresh and in_air else None
        held = hover_as_held(self._platform, quat2mat(self._quaternion)[2]) if in_air else hover
        speeds_rad_s, trim = steady_flight(self._platform, held, measured_rad_s)
        actuators = np.append(speeds_rad_s * in_air, held.servo_angles_rad)
        is_upright = tilt(self._quaternion) < _CALM_RAD
        self._poses.start_flight(in_air)
        self.learning.start_flight(now_s, actuators, trim, in_air, is_upright)
        return self.estimate(now_s)

    def innovations(self) -> dict[str, Innovation]:
        """The last of each sensor, by the name of its stream."""
        streams = self._pose, self._gyro, self._accelerometer, self._rotors
        rows = np.split(self._filter.innovations.copy(), [6, 9, 12])
        return {stream.name: Innovation(*own.T) for stream, own in zip(streams, rows, strict=True)}

    def unconfigured_wrench(self) -> Array:
        return self._filter.unconfigured_wrench()

    def estimate(self, time_s: float) -> Estimate:
        kalman, poses = self._filter, self._poses
        rest = (
            time_s,
            tilt(self._quaternion),
            kalman.airborne,
            self._is_heard(time_s) and kalman.felt.item(2, 0) < _CLEAR_M_S2,
            self._poses.last_pose,
            self._last_rate_rad_s,
            self._readings,
            self.learning.hover,
            self._delay_s,
            self._stamp_offset_s.item(),
            self._bursts.stall,
            poses.relocations,
            poses.frame,
            poses.meter.noise,
            poses.drift_m,
        )
        return tuple.__new__(Estimate, self._views + rest)

    def _is_heard(self, time_s: float) -> bool:
        """Whether the accelerometer is there, and believed."""
        return self._is_believed and time_s - self._accelerometer.stamp_s < GOOD_FOR_S

    def _restart(self, time_s: float) -> None:
        actuators = np.nan_to_num(self._filter.state[self._slots["actuators"]])
        self._filter.restart(time_s, self._poses.last_pose, actuators)
        self._poses.note_leap()

    def _use(self, stamp_s: float, source: Stream, values: Any) -> None:
        now_s = self._updated_s
        if source.is_timely(stamp_s, now_s, self._waited_s) and self._uses[source](
            stamp_s if stamp_s < now_s else now_s, values
        ):
            source.accept(stamp_s, now_s)

    def _use_pose(self, stamp_s: float, sample: PoseSample) -> bool:
        pose, regime, spins = sample.pose, self._regime, self.learning.spins
        self._samples.poses.append((stamp_s, pose))
        may_be_at_rest = not self._frozen_pose.is_noisy and (
            not self._is_aloft or math.hypot(*self._filter.state[process.VELOCITY]) < _STILL
        )
        x, y, z, *quaternion = pose
        if not self._frozen_pose.passes([x, y, z, *map(abs, quaternion)], may_be_at_rest):
            self._pose.drop(Drop.REPEATED)
            return False
        if not regime.airborne:
            self._gyro_check.add_attitude(stamp_s, quaternion)
        # A spin flings the accelerometer outwards, and a wrong set-up may have turned it.
        is_free = regime.airborne and not (regime.is_checking or spins)
        if not self._poses.use(stamp_s, sample, spins, is_free and self._is_heard(stamp_s)):
            return False
        if self._raw:
            self._raw.add_pose(stamp_s, self._poses.last_pose, sample.velocity_m_s)
        return True

    def _use_gyro(self, stamp_s: float, rate_rad_s: list[float]) -> bool:
        gate, may_be_at_rest = self._frozen_gyro, True
        self._samples.rates_rad_s.append(rate_rad_s)
        if rate_rad_s == gate.last and self._is_aloft:  # on the ground, a coarse gyro does repeat
            state = self._filter.state
            expected = state[process.BODY_RATE] + state[self._slots["gyro_bias"]]
            may_be_at_rest = not gate.is_noisy and math.dist(expected, rate_rad_s) < _STILL
        if not gate.passes(rate_rad_s, may_be_at_rest):
            self._gyro.drop(Drop.REPEATED)
            return False
        # One sample far from the estimate is a spike. Two in a row are a real knock.
        gate_rad_s = _GYRO_SPIKE_RAD_S
        if self._gyro.fault is Drop.SPIKE:
            gate_rad_s = math.inf
            if self._regime.may_touch_down and self.learning.spins:
                # The legs trip a spin, and that must show at once.
                self._filter.reset_covariance(process.BODY_RATE)
        x, y, z = rate_rad_s
        if math.hypot(x, y, z) > LEAST_RANGE_RAD_S:
            x, y, z = unsaturated(rate_rad_s, self._last_rate_rad_s)
        self._last_rate_rad_s = rate_rad_s
        if self._lever_arm:
            self._lever_arm.add_gyro(stamp_s, rate_rad_s)
        if not self._filter.fuse_gyro(stamp_s, x, y, z, gate_rad_s):
            self._gyro.drop(Drop.SPIKE)
            return False
        if not self._filter.airborne:
            self._gyro_check.add_rate(stamp_s, rate_rad_s)
        if self._raw:
            self._raw.add_gyro(stamp_s, rate_rad_s)
        return True

    def _use_accelerometer(self, stamp_s: float, force_m_s2: list[float]) -> bool:
        # It is believed once it has agreed with the pose, so a wrong unit or sign does no harm.
        is_new = stamp_s - self._accelerometer.good_since_s < GOOD_FOR_S
        if is_new or self._poses.doubts_accelerometer:
            self._is_believed = False
        elif not self._is_believed:
            self._is_believed = math.hypot(*self._filter.felt[1]) < _CLEAR_M_S2
        is_news, self._last_force_m_s2 = force_m_s2 != self._last_force_m_s2, force_m_s2
        x, y, z = self._lever_arm.at_center(force_m_s2) if self._lever_arm else force_m_s2
        self._filter.fuse_accelerometer(
            stamp_s, x, y, z, 1.0 if self._is_believed and is_news else 0.0
        )
        return True

    def _use_actuators(self, stamp_s: float, readings: list[float]) -> bool:
        # Serial telemetry refreshes one rotor at a time, and repeats the others' old values.
        # Zero is news every time: it is all that a stopped rotor ever says.
        news, last = readings.copy(), self._readings.copy()
        for index, reading in enumerate(readings):
            if reading == last[index] != 0:
                news[index] = math.nan
            elif not math.isnan(reading):
                last[index] = reading
        self._readings = last
        if self._raw:
            failed = self.learning.failed
            self._raw.add_actuators(
                stamp_s, [math.nan if i in failed else x for i, x in enumerate(news)]
            )
        if residuals := self.learning.fuse_readings(stamp_s, news):
            self._samples.actuators.append((stamp_s, news, residuals))
        return True

    @property
    def _is_aloft(self) -> bool:
        risen_m = abs(self._poses.last_pose[2] - self._regime.ground_m)
        return self.learning.has_lifted_off or (self._filter.airborne and risen_m > _ALOFT_M)
