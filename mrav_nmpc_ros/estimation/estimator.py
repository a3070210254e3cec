"""Queues samples as they come, then screens and fuses them in the order of their stamps."""

import math
from collections.abc import Callable
from operator import itemgetter
from typing import Any

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation import process
from mrav_nmpc_ros.estimation.freeze_gate import FreezeGate
from mrav_nmpc_ros.estimation.gyro_check import GyroCheck
from mrav_nmpc_ros.estimation.inputs import MAX_BEHIND_S, Input
from mrav_nmpc_ros.estimation.jump_gate import JumpGate
from mrav_nmpc_ros.estimation.kalman import KalmanFilter
from mrav_nmpc_ros.estimation.raw_state import RawState
from mrav_nmpc_ros.estimation.rotor_watch import RotorWatch
from mrav_nmpc_ros.model.dynamics import THRUST_SCALE
from mrav_nmpc_ros.parameters.config import Config

_MAX_POSITION_M = 1e7
_MAX_SPEED_M_S = 1e3
_MAX_RATE_RAD_S = 200.0
_MAX_ANGLE_RAD = 7.0
_GYRO_SPIKE_RAD_S = 3.0
_MAX_QUEUE = 4096
_ALOFT_M = 0.05
_STILL = 1e-3  # m/s or rad/s
# With no newer sample the filter is kept this far behind the clock, so that prediction stays short.
_COAST_S = 0.05


class Estimator:
    """Stamps come in on the user's clock. All other times are on the autopilot's steady one."""

    def __init__(self, config: Config) -> None:
        self._platform = platform = config.platform
        self.filter = KalmanFilter(config)
        self.slots = slots = self.filter.slots
        self.pose = Input("pose", max_age_s=0.12)
        self.gyro = Input("gyro", max_age_s=0.08)
        self.rotors = Input("rotor_state", max_age_s=0.3)
        self.gyro_check = GyroCheck()
        #: The state at which the next command acts; see `process` for its layout.
        self.state = state = self.filter.predicted
        #: Views of it.
        self.position_m, self.velocity_m_s = state[process.POSITION], state[process.VELOCITY]
        self.quaternion, self.body_rate_rad_s = state[process.QUATERNION], state[process.BODY_RATE]
        self.speeds_rad_s, self.angles_rad = state[slots.speeds], state[slots.angles]
        self.actuators, self.disturbance = state[slots.actuators], state[slots.disturbance]
        #: The last good position and quaternion, and each actuator's last reading.
        self.last_pose = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
        self.readings = [math.nan] * (len(platform.rotors) + len(platform.servos))
        #: The height from which the vehicle took off.
        self.ground_m = 0.0
        self.relocations = 0
        self._updated_s = -math.inf
        self.failed_rotors: list[int] = []

        self._queue: list[tuple[float, Input, Callable[[float, Any], bool], Any]] = []
        self._jumps = JumpGate()
        self._frozen_pose, self._frozen_gyro = FreezeGate(memory=16), FreezeGate(memory=1)
        self._watch = RotorWatch(platform) if config["flight.detect_rotor_failure"] else None
        is_raw = config["estimator.method"] == "least_squares"
        self._raw = RawState(self.slots, config["estimator.fit_samples"]) if is_raw else None
        self._max_reading = 3 * float(platform.actuators.max_speed_rad_s.max())

    def add_pose(self, stamp: float, position: Any, quaternion: Any, velocity: Any) -> None:
        source = self.pose
        point = source.numbers(position, 3, _MAX_POSITION_M)
        turn = point and source.numbers(quaternion, 4, 10.0)
        if not point or not turn:
            return
        norm = math.hypot(*turn)
        if not 0.9 < norm < 1.1:
            source.drop("not a unit quaternion")
        elif velocity is None or (velocity := source.numbers(velocity, 3, _MAX_SPEED_M_S)):
            pose = [*point, *(value / norm for value in turn)]
            self._enqueue(stamp, source, self._use_pose, (pose, velocity))

    def add_gyro(self, stamp: float, angular_velocity: Any) -> None:
        if rate := self.gyro.numbers(angular_velocity, 3, _MAX_RATE_RAD_S):
            self._enqueue(stamp, self.gyro, self._use_gyro, rate)

    def add_actuators(self, stamp: float, speeds: Any, angles: Any) -> None:
        source, servos = self.rotors, len(self._platform.servos)
        readings = source.numbers(speeds, len(self._platform.rotors), self._max_reading, gaps=True)
        tilts: list[float] | None = [math.nan] * servos
        if angles is not None:
            tilts = source.numbers(angles, servos, _MAX_ANGLE_RAD, gaps=True)
        if readings and tilts is not None:
            self._enqueue(stamp, source, self._use_actuators, [*map(abs, readings), *tilts])

    def queued_stamps(self, source: Input) -> list[float]:
        return [stamp for stamp, queued, _, _ in self._queue if queued is source]

    def update(self, now_s: float, clock_offset_s: float) -> None:
        """Use the queued samples. A stamp less `clock_offset_s` is steady time."""
        if now_s - self.filter.time_s > 2 * MAX_BEHIND_S:
            self._restart(now_s - MAX_BEHIND_S)
        waited_s, self._updated_s = now_s - self._updated_s, now_s
        self._queue.sort(key=itemgetter(0))
        for stamp, source, use, values in self._queue:
            stamp_s = stamp - clock_offset_s
            if source.is_timely(stamp_s, now_s, waited_s) and use(min(stamp_s, now_s), values):
                source.accept(stamp_s)
        self._queue.clear()
        if self.filter.time_s < now_s - _COAST_S:
            self.filter.coast(now_s - _COAST_S)

    def predict(self, now_s: float, to_s: float) -> None:
        """Fill `state`."""
        if not self.filter.predict(to_s):
            self._restart(now_s)
        if self._raw:
            self._raw.overwrite(self.state, now_s)

    def start_flight(self, actuators: Array, disturbance: Array) -> None:
        self.filter.restart_model(actuators, disturbance)
        self.filter.working[:] = 1.0
        self.failed_rotors.clear()
        if self._watch:
            self._watch.restart()

    def forces_n(self) -> Array:
        """Of each rotor, by the configured thrust law; zero for one that has failed."""
        return self._platform.actuators.force(self.speeds_rad_s) * self.filter.working

    def thrust_body_n(self) -> Array:
        """The vector sum of `forces_n`."""
        return self._platform.allocation_matrix(self.angles_rad)[:3] @ self.forces_n()

    def _restart(self, time_s: float) -> None:
        actuators = np.nan_to_num(self.filter.state[self.slots.actuators])
        self.filter.restart(time_s, self.last_pose, actuators)
        self._jumps.reset()
        self.relocations += 1

    def _enqueue(
        self, stamp: float, source: Input, use: Callable[[float, Any], bool], values: Any
    ) -> None:
        if (stamp_s := source.stamp(stamp)) is not None:
            self._queue.append((stamp_s, source, use, values))
            if len(self._queue) > _MAX_QUEUE:
                del self._queue[: _MAX_QUEUE // 2]

    def _use_pose(self, stamp_s: float, sample: tuple[list[float], list[float] | None]) -> bool:
        pose, velocity = sample
        velocity_m_s = self.filter.state[process.VELOCITY].tolist()
        is_still = not self._is_aloft or math.hypot(*velocity_m_s) < _STILL
        unsigned = [*pose[:3], *map(abs, pose[3:])]
        if not self._frozen_pose.passes(unsigned, is_still and not self._frozen_pose.is_noisy):
            self.pose.drop("repeated")
            return False
        residual = self.filter.compare_pose(stamp_s, pose)
        if not self.filter.airborne:
            self.gyro_check.add_attitude(stamp_s, pose[3:])
        if stamp_s - self.pose.stamp_s > MAX_BEHIND_S and not self.filter.airborne:
            self._relocate(pose, np.zeros(3))
        elif self._jumps.passes(stamp_s, pose, residual):
            self.filter.fuse_compared_pose()
        elif (reacquired := self._jumps.reacquired_velocity(self.filter.airborne)) is not None:
            self._relocate(pose, reacquired)
        else:
            jump_m, jump_rad = math.hypot(*residual[:3]), math.hypot(*residual[3:6])
            self.pose.drop("jump", f"{jump_m:.2f} m, {jump_rad:.2f} rad")
            return False
        self.last_pose = pose
        if self._raw:
            self._raw.add_pose(stamp_s, pose, velocity)
        return True

    def _relocate(self, pose: list[float], velocity_m_s: Array) -> None:
        self.filter.relocate(pose, velocity_m_s)
        self._jumps.reset()
        self.relocations += 1

    def _use_gyro(self, stamp_s: float, rate_rad_s: list[float]) -> bool:
        gate, may_be_at_rest = self._frozen_gyro, True
        if gate.repeats(rate_rad_s) and self._is_aloft:  # on the ground, a coarse gyro does repeat
            state = self.filter.state
            expected = state[process.BODY_RATE] + state[self.slots.gyro_bias]
            may_be_at_rest = not gate.is_noisy and math.dist(expected, rate_rad_s) < _STILL
        if not gate.passes(rate_rad_s, may_be_at_rest):
            self.gyro.drop("repeated")
            return False
        # One sample far from the estimate is a spike. Two in a row are a real knock.
        gate_rad_s = math.inf if self.gyro.fault == "spike" else _GYRO_SPIKE_RAD_S
        if not self.filter.fuse_gyro(stamp_s, rate_rad_s, gate_rad_s):
            self.gyro.drop("spike")
            return False
        if not self.filter.airborne:
            self.gyro_check.add_rate(stamp_s, rate_rad_s)
        if self._raw:
            self._raw.add_gyro(stamp_s, rate_rad_s)
        return True

    def _use_actuators(self, stamp_s: float, readings: list[float]) -> bool:
        # Serial telemetry refreshes one rotor at a time, and repeats the others' old values.
        # Zero is news every time: it is all that a stopped rotor ever says.
        pairs = list(zip(readings, self.readings, strict=True))
        news = [math.nan if new == old != 0 else new for new, old in pairs]
        self.readings = [old if math.isnan(new) else new for new, old in pairs]
        for rotor in self.failed_rotors:
            news[rotor] = math.nan
        if self._raw:
            self._raw.add_actuators(stamp_s, news)
        if self.filter.airborne:  # spinning up from rest is no first-order lag
            residuals = self.filter.fuse_actuators(stamp_s, news)
            if self._watch:
                self._check_rotors(self._watch, stamp_s, news, residuals)
        return True

    def _check_rotors(
        self, watch: RotorWatch, stamp_s: float, news: list[float], residuals: list[float]
    ) -> None:
        state, slots = self.filter.state, self.slots
        rotor = watch.failed_rotor(
            stamp_s, news, residuals, state[slots.disturbance], state[slots.angles]
        )
        if rotor is not None:
            self.failed_rotors.append(rotor)
            self.filter.working[rotor] = 0.0
            self.filter.set_disturbance(watch.usual_disturbance)

    @property
    def _is_aloft(self) -> bool:
        return self.filter.airborne and abs(self.last_pose[2] - self.ground_m) > _ALOFT_M

    @property
    def oldest_queued_stamp(self) -> float:
        return self._queue[0][0] if self._queue else math.inf

    @property
    def thrust_scale(self) -> float:
        """Thrust per mass, over what the configuration gives."""
        return float(self.disturbance[THRUST_SCALE])

    @property
    def motor_lag_scale(self) -> float:
        """The motors' time constant over the configured one."""
        return math.exp(self.state[self.slots.log_lag])
