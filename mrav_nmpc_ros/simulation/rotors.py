"""The rotors of rotors.c, and the wind that they fly in."""

import ctypes
import math
from pathlib import Path

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.air import diameters_m
from mrav_nmpc_ros.native.emit import Emitter
from mrav_nmpc_ros.native.library import load_library, pointers
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation.body import Body
from mrav_nmpc_ros.simulation.build import as_built, propellers_left
from mrav_nmpc_ros.simulation.effects import Effects
from mrav_nmpc_ros.simulation.scene import STEP_S

_OF_THE_PROPELLER = slice(6, 11)  # columns of the table: inertia, and the air's coefficients
_GUST_S = 1.5  # how long a gust lasts
_GUST_STEP_S = 0.01
_GUST_SHARES = np.array([1.0, 1.0, 0.5])  # near the ground, the air moves less up and down


class Rotors:
    def __init__(self, config: Config, effects: Effects, body: Body) -> None:
        platform, n, self._rng = as_built(config), len(config.platform.rotors), effects.rng
        air = [effects[f"air.{name}"] for name in ("rotor_drag", "inflow", "lift", "flapping")]
        self._table = np.column_stack(
            [
                [rotor.position_body_m for rotor in platform.rotors],
                [-1.0 if rotor.clockwise else 1.0 for rotor in platform.rotors],
                *(platform.hover_speeds_rad_s, diameters_m(platform) / 2),
                *(np.resize(size, n) for size in (effects["rotor_inertia"], *np.hstack(air) / n)),
                self._rng.uniform(0, math.tau, (n, 7)),
                np.zeros(n),
            ]
        )
        self._whole = self._table[:, _OF_THE_PROPELLER].copy()
        vibration = effects["gyro.vibration"], effects["accelerometer.vibration"]
        drag = platform.linear_drag_n_s_m, *effects["air.fuselage_drag"]
        sizes = np.r_[n, STEP_S, effects["ground_effect"], vibration, drag]
        self._speeds_rad_s, self._wind_m_s, self._shake = np.zeros(n), np.zeros(3), np.zeros((2, 3))
        self._gust, self._gusted_s = np.zeros(3), -math.inf
        # In the order of `Shared` in rotors.c.
        self._arrays = [sizes, self._table, body.rotor_axes_body, self._speeds_rad_s]
        self._arrays += [body.thrusts_n, body.position_m, body.velocity_m_s, self._wind_m_s]
        self._shared = pointers([*self._arrays, body.applied])
        self._c = load_library(Path(__file__).with_name("rotors.c"), "", Emitter().files, ())
        self._shake_pointer = ctypes.c_void_p(self._shake.ctypes.data)
        self.configure(config)

    def configure(self, config: Config) -> None:
        self._wind_m_s[:] = self._mean_wind_m_s = np.array(config["simulator.wind"])
        self._table[:, _OF_THE_PROPELLER] = self._whole * propellers_left(config)[:, None]
        self._gusts_m_s: float = config["simulator.gusts"]

    def step(self, now_s: float, speeds_rad_s: Array) -> None:
        """Add their forces to those that the body's next step will take."""
        if self._gusts_m_s and now_s - self._gusted_s > _GUST_STEP_S - 1e-6:
            self._gusted_s, kept = now_s, math.exp(-_GUST_STEP_S / _GUST_S)
            self._gust = kept * self._gust + math.sqrt(1 - kept**2) * self._rng.standard_normal(3)
            self._wind_m_s[:] = self._mean_wind_m_s + self._gusts_m_s * _GUST_SHARES * self._gust
        self._speeds_rad_s[:] = speeds_rad_s
        self._c.rotors_step(self._shared)

    def run_steadily(self, speeds_rad_s: Array) -> None:
        """Take these speeds with no reaction."""
        self._table[:, -1] = speeds_rad_s

    def vibration(self) -> Array:
        """Two rows: the gyro's, in rad/s, and the accelerometer's, in m/s²."""
        self._c.rotors_shake(self._shared, self._shake_pointer)
        return self._shake
