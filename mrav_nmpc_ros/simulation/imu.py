"""The gyro, behind its low-pass filter, and the accelerometer."""

import math
from functools import partial
from pathlib import Path

import numpy as np
from transforms3d.euler import euler2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.native.emit import Emitter
from mrav_nmpc_ros.native.library import load_library, pointers
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation.body import Body
from mrav_nmpc_ros.simulation.build import first_given, from_center_m
from mrav_nmpc_ros.simulation.effects import Effects
from mrav_nmpc_ros.simulation.rotors import Rotors
from mrav_nmpc_ros.simulation.scene import STEP_S


class Imu:
    """The filter is PX4's: a second-order Butterworth. A cutoff of zero is none."""

    def __init__(self, effects: Effects, body: Body, rotors: Rotors) -> None:
        self._effects, self._rotors = effects, rotors
        self._is_filtered = bool(effects["gyro.cutoff"] > 0)
        self._is_shaken = effects["gyro.vibration"] or effects["accelerometer.vibration"]
        self._settings, self._past = np.zeros(24), np.zeros((5, 3))
        self._noise, self._readings = np.zeros((2, 2, 3))
        # In the order of `Shared` in imu.c.
        self._arrays = [self._settings, self._past, body.quaternion, body.body_rate_rad_s]
        self._arrays += [body.data.qacc, rotors.vibration(), self._noise, self._readings]
        self._shared = pointers(self._arrays)
        emitter = Emitter(GRAVITY=GRAVITY_M_S2)
        self._c = load_library(Path(__file__).with_name("imu.c"), "", emitter.files, ())
        #: Call it after each step of the body.
        self.step = partial(self._c.imu_step, self._shared)

    def configure(self, config: Config) -> None:
        k = math.tan(math.pi * self._effects["gyro.cutoff"] * STEP_S)
        weights = [k * k, 2 * k * k, k * k, 2 - 2 * k * k, math.sqrt(2) * k - 1 - k * k]
        key = first_given(config, "simulator.imu_position", "estimator.imu_position")
        self._settings[:] = np.r_[
            np.divide(weights, 1 + math.sqrt(2) * k + k * k),
            math.radians(self._effects["gyro.range_deg_s"]),
            euler2mat(*np.radians(config["simulator.imu_attitude_deg"])).T.ravel(),
            config["simulator.gyro.bias"],
            np.resize(self._effects["accelerometer.bias"], 3),
            from_center_m(config, key) if key else np.zeros(3),
        ]

    def read(self, gyro_noise_rad_s: Array, accelerometer_noise_m_s2: Array | float) -> Array:
        """Two rows, in the IMU's frame: the rate in rad/s, and the specific force in m/s²."""
        self._noise[0], self._noise[1] = gyro_noise_rad_s, accelerometer_noise_m_s2
        if self._is_shaken:
            self._rotors.vibration()
        self._c.imu_read(self._shared, self._is_filtered)
        return self._readings.copy()
