"""The Kalman filter of kalman.c, as a Python object."""

import ctypes
import weakref
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.estimation import process
from mrav_nmpc_ros.estimation.noise import Noise
from mrav_nmpc_ros.estimation.tuning import TORQUE_RANGE
from mrav_nmpc_ros.model.dynamics import (
    AIR,
    ROTOR_INERTIA,
    THRUST_SCALE,
    TORQUE,
    TORQUE_SCALE,
    Layout,
    configured_disturbance,
)
from mrav_nmpc_ros.native.library import load_library, pointers
from mrav_nmpc_ros.parameters.config import Config

_WARY_SCALE, _WARY_LAG, _WARY_DELAY_S = 0.9, 1.3, 0.06
_UNLIKE = 1.2  # the error in the inertia about z, over that about x and y
_DOUBTS_IN_A_SPIN = (  # as shares of the first
    (TORQUE_SCALE.start, TORQUE_SCALE.stop, 0.05),
    (ROTOR_INERTIA, ROTOR_INERTIA + 1, 0.35),
    (AIR["rotor_drag"].start, AIR["flapping"].stop, 1.0),
)
_ACTUATOR_GATE = 6.0  # standard deviations
# How many doubles each function takes, after the filter.
_DOUBLES = dict.fromkeys(("compare_pose", "coast", "predict", "add_command"), 1)
_DOUBLES |= {"fuse_actuators": 2, "fuse_gyro": 5, "fuse_accelerometer": 5}


class KalmanFilter:
    def __init__(self, config: Config) -> None:
        layout = Layout.of(config.platform)
        self.slots = slots = process.slots_of(layout)
        self._noise = noise = Noise.of(config, slots)
        self._constants = process.process_constants(config.platform)
        self._configured = configured_disturbance(config.platform)
        self._process_noise, self._limit = noise.on_ground.copy(), noise.limit.copy()
        self._lowest, self._highest = noise.lowest.copy(), noise.highest.copy()
        self._times_s = noise.times_s.copy()
        #: The limits and the variances to go back to.
        self._suspended: tuple[Array, Array] | None = None
        self._torque_scales = slots["disturbance"].start + np.r_[TORQUE_SCALE]
        self._torque_errors = slots["disturbance"].start + np.r_[TORQUE] - 1
        self._sample, self._residual = np.zeros((2, max(8, layout.actuators)))
        self._time, self._airborne = np.zeros((2, 1))
        self._actuators = self._sample[: layout.actuators]
        #: On the ground, forces move nothing and nothing is learned from them.
        self.airborne = False
        #: The estimate at `time_s`, and the result of `predict`.
        self.state, self.predicted = np.zeros((2, slots["all"].stop))
        #: The accelerometer, smoothed: less its bias; less what the model expects; and its noise.
        self.felt = np.zeros((3, 3))
        #: See missing.h: a linear and an angular acceleration, and the rotors' usual forces.
        self.usual, self.missing = noise.guess.copy(), np.zeros((3, 6 + layout.rotors))
        #: The last of each, with its variance: pose, gyro, accelerometer and actuators.
        self.innovations = np.tile([0.0, 1.0], (12 + layout.actuators, 1))
        self._plain, self._wrenches = self.state.copy(), np.zeros((2, 6))
        self._wrench_arguments = [
            [*map(ctypes.c_void_p, pointers([state, self._constants, wrench]))]
            for state, wrench in zip((self.predicted, self._plain), self._wrenches, strict=True)
        ]

        source = Path(__file__).with_name("kalman.c")
        generate = partial(process.generate, layout)
        self._c = c = load_library(source, str(layout), generate, ("process.py",))
        for name, count in _DOUBLES.items():
            getattr(c, f"filter_{name}").argtypes = [ctypes.c_void_p, *[ctypes.c_double] * count]
        c.filter_create.restype, c.filter_gyro_delay.restype = ctypes.c_void_p, ctypes.c_double
        # In the order of `Shared` in filter.h.
        shared = [self._constants, self._airborne, self._process_noise, noise.stirred, self._limit]
        shared += [self._lowest, self._highest, noise.samples, self._times_s, self._sample]
        shared += [self._time, self.state, self.predicted, self._residual, self.felt]
        shared += [self.usual, self.missing, self.innovations]
        self._filter = ctypes.c_void_p(c.filter_create(pointers(shared)))
        if not self._filter:
            raise MemoryError("No memory for the Kalman filter.")
        weakref.finalize(self, c.filter_destroy, self._filter)
        #: Each takes a stamp and three values. Then the gyro's takes a gate in rad/s, and returns
        #: whether the sample passed; the accelerometer's takes whether to believe it.
        self.fuse_gyro = partial(c.filter_fuse_gyro, self._filter)
        self.fuse_accelerometer = partial(c.filter_fuse_accelerometer, self._filter)
        self.restart(0.0, (0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0), np.zeros(layout.actuators))

    @property
    def time_s(self) -> float:
        return self._time.item()

    def gyro_delay_s(self) -> float:
        return self._c.filter_gyro_delay(self._filter)

    def doubt(self) -> Array:
        """For each of the state, its standard deviation over that at the start of a flight."""
        shares = (self._variances() + 1e-300) / (self._noise.initial + 1e-300)
        return np.insert(np.sqrt(np.minimum(shares, 1.0)), process.QUATERNION.start, 1.0)

    def unconfigured_wrench(self) -> Array:
        """By how much what has been learned changes the world force and the body torque."""
        plain = self._plain
        plain[:] = self.predicted
        plain[self.slots["disturbance"]] = self._configured
        plain[self.slots["gains"]] = plain[self.slots["gains"]] > 0
        for arguments in self._wrench_arguments:
            self._c.wrench(*arguments)
        return self._wrenches[0] - self._wrenches[1]

    def set_airborne(self, airborne: bool) -> None:
        self.airborne = self._airborne[0] = airborne
        self._process_noise[:] = self._noise.in_flight if airborne else self._noise.on_ground

    def restart(self, time_s: float, pose: Sequence[float], actuators: Array) -> None:
        """Start from rest at this pose, with nothing learned."""
        self._time[0] = time_s
        self.forget(slice(process.BODY_RATE.start, len(self.state)))
        self.relocate(pose, (0.0, 0.0, 0.0))
        self.restart_model(actuators)

    def restart_model(self, actuators: Array) -> None:
        """Keep the motion, but take the actuators to be steady here and forget the last flight."""
        self._limit[:] = self._noise.limit
        self.forget(slice(self.slots["actuators"].start, self.slots["gyro_bias"].start))
        self.state[self.slots["actuators"]] = actuators
        self.add_command(-np.inf, actuators)
        self.predicted[:] = self.state

    def relocate(self, pose: Sequence[float], velocity_m_s: ArrayLike) -> None:
        """Take this pose as it is, and keep what was learned."""
        self.state[process.POSITION], self.state[process.QUATERNION] = pose[:3], pose[3:]
        self.state[process.VELOCITY] = velocity_m_s
        self._set_variances(0, 9, self._noise.initial)

    def forget(self, where: slice, instead: ArrayLike | None = None) -> None:
        """Start these quantities afresh, from their first guess or from `instead`."""
        self.state[where] = self._noise.guess[where] if instead is None else instead
        self.predicted[where] = self.state[where]
        self._set_variances(where.start - 1, where.stop - 1, self._noise.initial)

    def leave_ground(self, keeps_trim: bool) -> None:
        """Forget what the ground has taught it about turning; or only about how quickly."""
        slots, first = self.slots, self.slots["disturbance"].start
        if keeps_trim:
            self.forget(slice(first + TORQUE_SCALE.start, first + TORQUE_SCALE.stop))
            self.forget(slice(first + ROTOR_INERTIA, first + ROTOR_INERTIA + 1))
            self.forget(slots["motors"])
        else:
            self.forget(slice(first + TORQUE.start, slots["marker_turn"].start))

    def suspend_learning(self, is_suspended: bool) -> None:
        """Of all the model but its thrust scale. A leg's push would be taken for a torque or an
        inertia, and the commands against that would grow until the vehicle tips. Or for a bias of
        the accelerometer, which would then seem to show a fall."""
        if is_suspended == bool(self._suspended):
            return
        first = self.slots["disturbance"].start + THRUST_SCALE
        end = self.slots["accelerometer_bias"].stop - 1
        if self._suspended:
            (self._limit[:], variances), self._suspended = self._suspended, None
        else:
            self._suspended = self._limit.copy(), self._variances()
            self._limit[first:end], variances = 0.0, self._limit
        self._set_variances(first, end, variances)

    def allow_sluggishness(self, share: float) -> None:
        """How far it may learn that the vehicle is heavy to turn, or slow: 0 hardly, 1 in full."""
        scales, lag = self._torque_scales, self.slots["motors"].start
        self._lowest[scales] = TORQUE_RANGE[0] ** share * _WARY_SCALE ** (1 - share)
        self._highest[lag] = share * self._noise.highest[lag] + (1 - share) * np.log(_WARY_LAG)
        delay = self.slots["extra_delay"]
        self._highest[delay] = share * self._noise.highest[delay] + (1 - share) * _WARY_DELAY_S

    def stir_torque(self, share: float) -> None:
        """In flight, let the torque wander further: per √s, by this share of the first doubt."""
        if self.airborne:
            noise, where = self._noise, self._torque_errors
            self._process_noise[where] = noise.in_flight[where] + share**2 * noise.initial[where]

    def doubt_again(self, where: slice, share: float = 1.0) -> None:
        """Keep these values, but be as unsure of them as at the start; or this share of that."""
        self._set_variances(where.start - 1, where.stop - 1, share**2 * self._noise.initial)

    def smooth_missing(self, share: float) -> None:
        """Set the lag of `missing` to this share of its longest."""
        self._times_s[-1] = share * self._noise.times_s.item(-1)

    def set_speed(self, rotor: int, speed_rad_s: float) -> None:
        self.state[self.slots["speeds"].start + rotor] = speed_rad_s

    def free_speed(self, rotor: int) -> None:
        """Let its next reading set this rotor's speed, and teach nothing else."""
        index = self.slots["speeds"].start + rotor
        self._set_variances(index - 1, index, 100 * self._noise.initial)

    def explain(self, rotor: int, share: float, torque_nm: Array | float = 0.0) -> None:
        """Put all that has changed from `usual` down to this share of a rotor, and this torque."""
        slots, state = self.slots, self.state
        learned = slice(first := slots["disturbance"].start, slots["gyro_bias"].start)
        state[learned] = self.usual[learned]
        gains, disturbance = state[slots["gains"]], state[slots["disturbance"]]
        gains[rotor] *= 1 - share
        disturbance[TORQUE] += torque_nm
        # What is common to the gains belongs to the scales.
        common = gains[gains > 0].mean() if gains.any() else 1.0
        gains /= common
        disturbance[THRUST_SCALE] *= common
        disturbance[TORQUE_SCALE] *= common
        self.doubt_again(slice(first, first + TORQUE.stop))
        # A hover shows only the product of these two, and a spin needs each.
        *tilting, yawing = disturbance[TORQUE_SCALE]
        likely = np.clip(yawing, np.mean(tilting) / _UNLIKE, np.mean(tilting) * _UNLIKE)
        disturbance[TORQUE_SCALE][2] = likely
        disturbance[ROTOR_INERTIA] *= yawing / likely
        # The jolt must go into the motion and the trim, and not into an inertia, a drag or a lag.
        self.doubt_again(process.BODY_RATE)
        self.doubt_responses(0.01)
        self._limit[:] = self._noise.limit
        self._limit[np.r_[slots["gains"]] - 1] *= gains > 0
        gain = slots["gains"].start + rotor
        self._set_variances(gain - 1, gain, self._limit)

    def keep_trim(self, share: float) -> None:
        """Until the next `explain`, keep the doubt about the thrust, the torque and the gains to
        this share of the first.

        A spin cannot tell them from the rotors' momentum. A torque that is not there would have the
        plan feed the very rate that it cannot brake.
        """
        trim = self.slots["disturbance"].start + np.r_[THRUST_SCALE, TORQUE]
        for index in map(int, np.r_[trim, self.slots["gains"]] - 1):
            self._limit[index] = min(self._limit[index], share**2 * self._noise.initial[index])
            self._set_variances(index, index + 1, self._limit)

    def doubt_responses(self, share: float) -> None:
        """Set the doubt about the inertias, air, lags and delay to this share of the first."""
        first, slots = self.slots["disturbance"].start, self.slots
        body = first + np.r_[(TORQUE_SCALE, ROTOR_INERTIA, *AIR.values())]
        for index in map(int, np.r_[body, slots["motors"], slots["extra_delay"]]):
            self._set_variances(index - 1, index, share**2 * self._noise.initial)

    def doubt_for_a_spin(self) -> None:
        """A hover has shown the body's inertia, but hardly the rotors' drag. A spin that is slower
        than expected must be put down to the right one."""
        first = self.slots["disturbance"].start
        for start, stop, share in _DOUBTS_IN_A_SPIN:
            self.doubt_again(slice(first + start, first + stop), share)

    def compare_pose(self, stamp_s: float, pose: Sequence[float]) -> list[float]:
        """The position's and the attitude's residual, then the standard deviation of each."""
        self._sample[:7] = pose
        self._c.filter_compare_pose(self._filter, stamp_s)
        return self._residual.tolist()

    def fuse_compared_pose(self) -> None:
        self._c.filter_fuse_pose(self._filter)

    def fuse_actuators(self, stamp_s: float, readings: Sequence[float]) -> list[float]:
        """Each reading less its estimate. NaN is no reading, and far ones are left out."""
        self._actuators[:] = readings
        self._c.filter_fuse_actuators(self._filter, stamp_s, _ACTUATOR_GATE)
        return self._residual.tolist()

    def coast(self, time_s: float) -> None:
        self._c.filter_coast(self._filter, time_s)

    def add_command(self, acts_at_s: float, command: Array) -> None:
        self._actuators[:] = command
        self._c.filter_add_command(self._filter, acts_at_s)

    def predict(self, time_s: float) -> bool:
        """Fill `predicted`. False if the filter has diverged."""
        return bool(self._c.filter_predict(self._filter, time_s))

    def _variances(self) -> Array:
        variances = np.zeros(len(self._limit))
        self._c.filter_get_variances(self._filter, ctypes.c_void_p(variances.ctypes.data))
        return np.maximum(variances, 0.0)

    def _set_variances(self, first: int, end: int, variances: Array) -> None:
        pointer = ctypes.c_void_p(variances.ctypes.data)
        self._c.filter_set_variances(self._filter, first, end, pointer)
