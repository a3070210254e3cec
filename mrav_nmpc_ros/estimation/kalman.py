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
from mrav_nmpc_ros.model.dynamics import NO_DISTURBANCE, Layout
from mrav_nmpc_ros.native.library import load_library, pointers
from mrav_nmpc_ros.parameters.config import Config

_ACTUATOR_GATE = 6.0  # standard deviations
_TIMED = ("compare_pose", "coast", "predict", "add_command")


class KalmanFilter:
    def __init__(self, config: Config) -> None:
        layout = Layout.of(config.platform)
        self.slots = slots = process.slots_of(layout)
        self._noise = noise = Noise.of(config, slots)
        self._constants = process.process_constants(config.platform)
        self._conditions = np.append(0.0, np.ones(layout.rotors))
        self._process_noise = noise.on_ground.copy()
        self._sample, self._residual = np.zeros((2, max(8, layout.actuators)))
        self._time = np.zeros(1)
        self._actuators = layout.actuators
        #: On the ground, forces move nothing and nothing is learned from them.
        self.airborne = False
        #: 1 for each rotor that gives thrust, and 0 for one that has failed.
        self.working = self._conditions[1:]
        #: The estimate at `time_s`, and the result of `predict`.
        self.state, self.predicted = np.zeros((2, slots["all"].stop))

        source = Path(__file__).with_name("kalman.c")
        generate = partial(process.generate, layout)
        self._c = c = load_library(source, str(layout), generate, ("process.py",))
        for name in _TIMED:
            getattr(c, f"filter_{name}").argtypes = [ctypes.c_void_p, ctypes.c_double]
        for gated in (c.filter_fuse_gyro, c.filter_fuse_actuators):
            gated.argtypes = [ctypes.c_void_p, ctypes.c_double, ctypes.c_double]
        c.filter_create.restype = ctypes.c_void_p
        # In the order of `Shared` in kalman.c.
        shared = [self._constants, self._conditions, self._process_noise, noise.limit, noise.lowest]
        shared += [noise.highest, noise.samples, self._sample, self._time]
        shared += [self.state, self.predicted, self._residual]
        self._filter = ctypes.c_void_p(c.filter_create(pointers(shared)))
        if not self._filter:
            raise MemoryError("No memory for the Kalman filter.")
        weakref.finalize(self, c.filter_destroy, self._filter)
        self.restart(0.0, (0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0), np.zeros(layout.actuators))

    @property
    def time_s(self) -> float:
        return self._time.item()

    def set_airborne(self, airborne: bool) -> None:
        self.airborne = self._conditions[0] = airborne
        self._process_noise[:] = self._noise.in_flight if airborne else self._noise.on_ground

    def restart(self, time_s: float, pose: Sequence[float], actuators: Array) -> None:
        """Start from rest at this pose, with nothing learned."""
        self._time[0] = time_s
        self.state[:] = 0.0
        self.relocate(pose, (0.0, 0.0, 0.0))
        self._set_variances(0, len(self.state) - 1)
        self.restart_model(actuators)

    def restart_model(self, actuators: Array, disturbance: ArrayLike = NO_DISTURBANCE) -> None:
        """Keep the motion, but take the actuators to be steady here and forget the last flight."""
        slots = self.slots
        self.state[slots["actuators"]] = actuators
        self.state[slots["disturbance"]] = disturbance
        self.state[slots["pose_time_offset"].start :] = 0.0
        self._set_variances(slots["actuators"].start - 1, slots["disturbance"].stop - 1)
        self._set_variances(slots["pose_time_offset"].start - 1, slots["all"].stop - 1)
        self.add_command(-np.inf, actuators)
        self.predicted[:] = self.state

    def relocate(self, pose: Sequence[float], velocity_m_s: ArrayLike) -> None:
        """Take this pose as it is, and keep what was learned."""
        self.state[process.POSITION], self.state[process.QUATERNION] = pose[:3], pose[3:]
        self.state[process.VELOCITY] = velocity_m_s
        self._set_variances(0, 9)

    def set_disturbance(self, disturbance: ArrayLike) -> None:
        self.state[self.slots["disturbance"]] = disturbance
        self._set_variances(self.slots["disturbance"].start - 1, self.slots["disturbance"].stop - 1)

    def compare_pose(self, stamp_s: float, pose: Sequence[float]) -> list[float]:
        """The position's and the attitude's residual, then the standard deviation of each."""
        self._sample[:7] = pose
        self._c.filter_compare_pose(self._filter, stamp_s)
        return self._residual[:8].tolist()

    def fuse_compared_pose(self) -> None:
        self._c.filter_fuse_pose(self._filter)

    def fuse_gyro(self, stamp_s: float, rate_rad_s: Sequence[float], gate_rad_s: float) -> bool:
        self._sample[:3] = rate_rad_s
        return bool(self._c.filter_fuse_gyro(self._filter, stamp_s, gate_rad_s))

    def fuse_actuators(self, stamp_s: float, readings: Sequence[float]) -> list[float]:
        """Each reading less its estimate. NaN is no reading, and far ones are left out."""
        self._sample[: self._actuators] = readings
        self._c.filter_fuse_actuators(self._filter, stamp_s, _ACTUATOR_GATE)
        return self._residual[: self._actuators].tolist()

    def coast(self, time_s: float) -> None:
        self._c.filter_coast(self._filter, time_s)

    def add_command(self, acts_at_s: float, command: Array) -> None:
        self._sample[: self._actuators] = command
        self._c.filter_add_command(self._filter, acts_at_s)

    def predict(self, time_s: float) -> bool:
        """Fill `predicted`. False if the filter has diverged."""
        return bool(self._c.filter_predict(self._filter, time_s))

    def _set_variances(self, first: int, end: int) -> None:
        variances = ctypes.c_void_p(self._noise.initial.ctypes.data)
        self._c.filter_set_variances(self._filter, first, end, variances)
