"""The Kalman filter of kalman.c, as a Python object."""

import ctypes
import weakref
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from transforms3d.quaternions import rotate_vector

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.estimation import process
from mrav_nmpc_ros.estimation.estimate import GATE, PoseNoise
from mrav_nmpc_ros.estimation.noise import Noise
from mrav_nmpc_ros.model.dynamics import WIND, Layout, configured_disturbance
from mrav_nmpc_ros.native.library import load_library, pointers
from mrav_nmpc_ros.parameters.config import Config

# How many doubles each function takes, after the filter.
_DOUBLES = dict.fromkeys(("turn_frame", "coast", "predict", "add_command"), 1)
_DOUBLES |= {"fuse_actuators": 2, "compare_pose": 3, "fuse_pose": 4}
_DOUBLES |= {"fuse_gyro": 5, "add_accelerometer": 5}


class KalmanFilter:
    def __init__(self, config: Config) -> None:
        layout = Layout.of(config.platform)
        self.slots = slots = process.slots_of(layout)
        self.noise = noise = Noise.of(config, slots)
        self._constants = process.process_constants(config.platform)
        self._configured = configured_disturbance(config.platform)
        #: Over the error state: the variance that each gains in a second, and the most it may have.
        self.process_noise, self.limit = noise.on_ground.copy(), noise.limit.copy()
        self.adaptive_noise = noise.adaptive.copy()
        self._variances = np.zeros_like(self.limit)
        self._to_variances = ctypes.c_void_p(self._variances.ctypes.data)
        #: Bounds on the state.
        self.lowest, self.highest = noise.lowest.copy(), noise.highest.copy()
        self._times_s = noise.times_s.copy()
        self._sample, self._residual = np.zeros((2, max(10, layout.actuators)))
        self._time, self._airborne = np.zeros((2, 1))
        self._actuators = self._sample[: layout.actuators]
        #: On the ground, forces move nothing and nothing is learned from them.
        self.airborne = False
        #: The estimate at `time_s`, and the result of `predict`.
        self.state, self.predicted = np.zeros((2, slots["all"].stop))
        #: The accelerometer, smoothed: less its bias; less what the model expects; and its noise.
        self.felt = np.zeros((3, 3))
        #: See residual.h: a linear and an angular acceleration, and the rotors' usual forces.
        self.usual, self.acceleration_residual = (
            noise.guess.copy(),
            np.zeros((3, 6 + layout.rotors)),
        )
        #: The last of each, with its variance: pose, gyro, accelerometer and actuators.
        self.innovations = np.tile([0.0, 1.0], (12 + layout.actuators, 1))
        #: By the accelerometer alone: a position, a velocity, and the position at the last pose.
        self.inertial, self._mass_kg = np.zeros((3, 3)), config.platform.mass_kg
        self._plain, self._wrenches = self.state.copy(), np.zeros((2, 6))
        self._wrench_arguments = [
            [*map(ctypes.c_void_p, pointers([state, self._constants, wrench]))]
            for state, wrench in zip(
                (self.predicted, self._plain, self.state),
                (*self._wrenches, self._wrenches[0]),
                strict=True,
            )
        ]

        source = Path(__file__).with_name("kalman.c")
        generate = partial(process.generate, layout)
        self._c = c = load_library(source, str(layout), generate, ("process.py",))
        for name, count in _DOUBLES.items():
            getattr(c, f"filter_{name}").argtypes = [ctypes.c_void_p, *[ctypes.c_double] * count]
        c.filter_create.restype, c.filter_gyro_delay.restype = ctypes.c_void_p, ctypes.c_double
        # In the order of `Shared` in filter.h.
        shared = [
            self._constants,
            self._airborne,
            self.process_noise,
            self.adaptive_noise,
            self.limit,
        ]
        shared += [self.lowest, self.highest, noise.samples, self._times_s, self._sample]
        shared += [self._time, self.state, self.predicted, self._residual, self.felt]
        shared += [self.usual, self.acceleration_residual, self.innovations, self.inertial]
        self._filter = ctypes.c_void_p(c.filter_create(pointers(shared)))
        if not self._filter:
            raise MemoryError("No memory for the Kalman filter.")
        weakref.finalize(self, c.filter_destroy, self._filter)
        #: Each takes a stamp and three values. Then the gyro's takes a gate in rad/s, and returns
        #: whether the sample passed; the accelerometer's takes whether to believe it.
        self.fuse_gyro = partial(c.filter_fuse_gyro, self._filter)
        self.fuse_accelerometer = partial(c.filter_add_accelerometer, self._filter)
        self.restart(0.0, (0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0), np.zeros(layout.actuators))

    @property
    def time_s(self) -> float:
        return self._time.item()

    def gyro_delay_s(self) -> float:
        return self._c.filter_gyro_delay(self._filter)

    def uncertainty(self) -> Array:
        """For each of the state, its standard deviation over that at the start of a flight."""
        shares = (self.variances() + 1e-300) / (self.noise.initial + 1e-300)
        return np.insert(np.sqrt(np.minimum(shares, 1.0)), process.QUATERNION.start, 1.0)

    def unconfigured_wrench(self) -> Array:
        """By how much what has been learned changes the world force and the body torque."""
        plain = self._plain
        plain[:] = self.predicted
        plain[self.slots["disturbance"]] = self._configured
        plain[self.slots["gains"]] = plain[self.slots["gains"]] > 0
        for arguments in self._wrench_arguments[:2]:
            self._c.wrench(*arguments)
        return self._wrenches[0] - self._wrenches[1]

    def wrenches(self) -> Array:
        """Two rows, each a world force and a body torque: all that the model has on the vehicle but
        for its weight, and the part of that which is the wind's."""
        self._c.wrench(*self._wrench_arguments[2])
        self._plain[:] = self.state
        self._plain[self.slots["disturbance"]][WIND] = 0.0
        self._c.wrench(*self._wrench_arguments[1])
        self._wrenches[1] = self._wrenches[0] - self._wrenches[1]
        return self._wrenches

    def set_airborne(self, airborne: bool) -> None:
        self.airborne = self._airborne[0] = airborne
        self.process_noise[:] = self.noise.in_flight if airborne else self.noise.on_ground

    def restart(self, time_s: float, pose: Sequence[float], actuators: Array) -> None:
        """Start from rest at this pose, with nothing learned."""
        self._time[0] = time_s
        self.forget(slice(process.BODY_RATE.start, len(self.state)))
        self.relocate(pose, (0.0, 0.0, 0.0))
        self.restart_model(actuators)

    def restart_model(self, actuators: Array) -> None:
        """Keep the motion, but take the actuators to be steady here and forget the last flight."""
        self.forget(slice(self.slots["actuators"].start, self.slots["gyro_bias"].start))
        self.state[self.slots["actuators"]] = actuators
        self.add_command(-np.inf, actuators)
        self.predicted[:] = self.state

    def relocate(self, pose: Sequence[float], velocity_m_s: ArrayLike) -> None:
        """Take this pose as it is, and keep what was learned."""
        self.state[process.POSITION], self.state[process.QUATERNION] = pose[:3], pose[3:]
        self.state[process.VELOCITY] = velocity_m_s
        self.set_variances(slice(0, 9), self.noise.initial)

    def forget(self, where: slice, instead: ArrayLike | None = None) -> None:
        """Start these quantities afresh, from their first guess or from `instead`."""
        self.state[where] = self.noise.guess[where] if instead is None else instead
        self.predicted[where] = self.state[where]
        self.set_variances(slice(where.start - 1, where.stop - 1), self.noise.initial)

    def reset_covariance(self, where: slice, share: float = 1.0) -> None:
        """Keep these values, with this share of the standard deviation that they started with."""
        self.set_variances(slice(where.start - 1, where.stop - 1), share**2 * self.noise.initial)

    def smooth_residual(self, share: float) -> None:
        """Set the lag of `acceleration_residual` to this share of its longest."""
        self._times_s[-1] = share * self.noise.times_s.item(-1)

    def release_at_once(self, at_once: bool) -> None:
        """Whether `predicted` takes each correction whole, however calm the flight is."""
        self._times_s[2] = 1e-9 if at_once else self.noise.times_s[2]

    def compare_pose(
        self,
        stamp_s: float,
        pose: Sequence[float],
        noise: PoseNoise,
        drift_m2: float,
        drift_rad2: float,
    ) -> list[float]:
        """The position's and the attitude's residual, then the variance of each."""
        self._sample[:7], variances = pose, self.noise.samples
        variances[0], variances[1] = noise.position_m**2, noise.attitude_rad**2
        self._c.filter_compare_pose(self._filter, stamp_s, drift_m2, drift_rad2)
        return self._residual.tolist()

    def fuse_compared_pose(
        self,
        position: bool,
        attitude: bool,
        velocity_m_s: Sequence[float] | None,
        velocity_variance: float,
        period_s: float,
    ) -> list[float]:
        """These parts of it. Returns what remains of the residual."""
        if velocity_m_s:
            self._sample[7:10] = velocity_m_s
        self._c.filter_fuse_pose(self._filter, position, attitude, velocity_variance, period_s)
        return self._residual[:6].tolist()

    def turn_frame(self, angle_rad: float) -> None:
        """About the vertical through the pose that was compared last."""
        self._c.filter_turn_frame(self._filter, angle_rad)

    def reckoned(self, then_s: float, state: Array, inertial: Array) -> Array:
        """The state now, if only the IMU had been heard since these were noted."""
        reckoned, (moved_m, gained_m_s, _) = self.state.copy(), self.inertial - inertial
        learned = slice(self.slots["disturbance"].start, None)
        reckoned[learned] = state[learned]
        moved_m += (state[process.VELOCITY] - inertial[1]) * (self.time_s - then_s)
        reckoned[:6] = state[:6] + np.append(moved_m, gained_m_s)
        return reckoned

    def unexplained_m_s2(self, state: Array) -> Array:
        """What the accelerometer feels, less what the model gives in this state; world frame."""
        self._plain[:] = state
        self._c.wrench(*self._wrench_arguments[1])
        felt_m_s2 = rotate_vector(self.felt[0], state[process.QUATERNION])
        return felt_m_s2 - self._wrenches[1, :3] / self._mass_kg

    def fuse_actuators(self, stamp_s: float, readings: Sequence[float]) -> list[float]:
        """Each reading less its estimate. NaN is no reading, and far ones are left out."""
        self._actuators[:] = readings
        self._c.filter_fuse_actuators(self._filter, stamp_s, GATE)
        return self._residual.tolist()

    def coast(self, time_s: float) -> None:
        self._c.filter_coast(self._filter, time_s)

    def add_command(self, acts_at_s: float, command: Array) -> None:
        self._actuators[:] = command
        self._c.filter_add_command(self._filter, acts_at_s)

    def predict(self, time_s: float) -> bool:
        """Fill `predicted`. False if the filter has diverged."""
        return bool(self._c.filter_predict(self._filter, time_s))

    def variances(self) -> Array:
        self._c.filter_get_variances(self._filter, self._to_variances)
        return np.maximum(self._variances, 0.0)

    def set_variances(self, errors: slice | np.ndarray, variances: Array) -> None:
        """Makes these errors independent of the rest. `variances` has an entry for every error."""
        self._variances[:] = -1.0
        self._variances[errors] = variances[errors]
        self._c.filter_set_variances(self._filter, self._to_variances)
