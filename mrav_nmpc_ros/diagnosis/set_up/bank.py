"""The bank of hypotheses: it adds up what the gyro and the poses say of each set-up."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.set_up import tuning
from mrav_nmpc_ros.diagnosis.set_up.forecast import Forecaster
from mrav_nmpc_ros.diagnosis.set_up.gyro_fit import GyroFit, thrusts_of
from mrav_nmpc_ros.diagnosis.set_up.mistakes import set_ups
from mrav_nmpc_ros.diagnosis.set_up.pose_fit import PoseFit
from mrav_nmpc_ros.diagnosis.set_up.tuning import LIKELY, STEP_S
from mrav_nmpc_ros.estimation.estimate import PoseNoise
from mrav_nmpc_ros.model.hover import Hover
from mrav_nmpc_ros.parameters.config import Config

_DELAYS = np.array(tuning.EXTRA_DELAY_STEPS)


class Bank:
    """Its arrays have an entry for each set-up, and the configured one comes first."""

    def __init__(self, config: Config, hover: Hover) -> None:
        self._platform = platform = config.platform
        n, bank = len(platform.rotors), list(set_ups(platform, hover.servo_angles_rad))
        self.mistakes = [set_up.mistake for set_up in bank]
        self.variants = [set_up.variants for set_up in bank]
        #: The angular acceleration per hover force.
        self.levers = np.array([set_up.response[:, :n] for set_up in bank])
        self._ups = np.array([set_up.up for set_up in bank])
        self._turns_poses = np.array([set_up.alignment.trace() < 2 for set_up in bank])
        scales = np.repeat(tuning.LAG_SCALES, len(_DELAYS))
        self.gyro, self.poses = GyroFit(bank, hover.ways, len(scales)), PoseFit(bank)
        steps = np.outer(scales, platform.actuators.time_constant_s) / STEP_S
        self._speeding, self._slowing = -np.expm1(
            [-1 / steps, -1 / steps / tuning.SLOWING_LAG_SCALE]
        )
        self._delays = round(config["controller.command_delay"] / STEP_S) + _DELAYS
        to_load = hover.ways * platform.hover_force_n / np.abs(hover.forces_n).sum()
        self.forecaster = Forecaster(self.levers, to_load, round(self._delays.mean()) - 1)
        misaligned_nm = tuning.MISALIGNED_RAD * platform.hover_force_n * platform.radius_m
        self._misaligned_rad_s2 = math.sqrt(n) * misaligned_nm / platform.inertia_kg_m2[2, 2]

    def start(self, pose: Sequence[float], noise: PoseNoise, speeds_rad_s: Array) -> None:
        speeds, size = speeds_rad_s / self._platform.hover_speeds_rad_s, int(self._delays[-1]) + 1
        self._commands = deque([speeds] * size, size)
        self._speeds = speeds + np.zeros_like(self._speeding)
        self.rate_rad_s, self.turn_rad, self.acceleration_rad_s2 = np.zeros((3, 3))
        self.poses.start(pose, noise)
        self.restart()

    def restart(self) -> None:
        """Once the vehicle is free, how it answered before is no evidence."""
        self.gyro.restart(self._speeds, self.rate_rad_s)
        self._mean_thrusts, self.mean_rate_rad_s = self.thrusts[0], self.rate_rad_s.copy()
        self.forecaster.restart(self.rate_rad_s, self.thrusts[0])

    @property
    def thrusts(self) -> Array:
        """In hover forces, of motors with the typical lag; with a row for each delay."""
        return thrusts_of(self._speeds[len(_DELAYS) : 2 * len(_DELAYS)])

    def step(self, now_s: float, speeds_rad_s: Array, rate_rad_s: Array) -> None:
        """With the command that has just been sent, and the gyro less its bias."""
        self._commands.appendleft(speeds_rad_s / self._platform.hover_speeds_rad_s)
        gaps = [self._commands[d] for d in self._delays] * len(tuning.LAG_SCALES) - self._speeds
        self._speeds += gaps * np.where(gaps * self._speeds < 0, self._slowing, self._speeding)
        newest_rad_s2 = (rate_rad_s - self.rate_rad_s) / STEP_S
        self.acceleration_rad_s2 += (newest_rad_s2 - self.acceleration_rad_s2) / 3  # smoothed
        self.rate_rad_s, self.turn_rad = rate_rad_s, self.turn_rad + STEP_S * rate_rad_s
        thrusts, share = self.thrusts[0], STEP_S / tuning.SMOOTHING_S
        self._mean_thrusts += share * (thrusts - self._mean_thrusts)
        self.mean_rate_rad_s += share * (rate_rad_s - self.mean_rate_rad_s)
        self.forecaster.step(thrusts, rate_rad_s)
        self.gyro.add(self._speeds, rate_rad_s)
        self.poses.step(now_s, self.turn_rad)

    def weigh(self, is_up: bool) -> None:
        """Sets `ratios`, the log-likelihood ratios against the configured set-up; `fitting_ratios`,
        which are positive only for a set-up that fits the data; and `probabilities`."""
        gyro, poses = self.gyro.fit, self.poses.fit
        hints = self._climb_log_likelihoods() + (self._trim_log_likelihoods() if is_up else 0.0)
        self.ratios = gyro.log_likelihood_ratios + poses.log_likelihood_ratios + hints - hints[0]
        self.fits = np.where(self._turns_poses, poses.fits, gyro.fits)
        fitting = gyro.fitting_ratios + poses.fitting_ratios + hints - hints[0]
        is_rival = self.fits & (self.ratios > self.ratios.max() - LIKELY)
        self.fitting_ratios = np.where(is_rival, fitting, np.minimum(fitting, 0.0))
        likelihoods = np.exp(self.ratios - self.ratios.max())
        self.probabilities = likelihoods / likelihoods.sum()
        #: Up is whichever way the likely set-ups say.
        self.risen_m = float(self.probabilities @ self._ups @ self.poses.moved_m)

    def _climb_log_likelihoods(self) -> Array:
        """It should move upwards. A wind can move it any way, so this is bounded, and no proof."""
        moved_m, unsure_m = self.poses.moved_m, tuning.CLEAR_M / 2 + self.poses.margin_m
        return LIKELY * np.maximum(self._ups @ moved_m, 0.0) / math.hypot(*moved_m, unsure_m)

    def _trim_log_likelihoods(self) -> Array:
        """Of the steady torque about z that each set-up leaves unexplained. It is bounded too."""
        levers, thrusts = self.levers[:, 2], self._mean_thrusts
        seen_rad_s2 = (self.rate_rad_s[2] - self.mean_rate_rad_s[2]) / tuning.SMOOTHING_S
        variance = np.sum((tuning.IMBALANCE * levers[0] * thrusts) ** 2) + seen_rad_s2**2
        squares = (levers @ thrusts - seen_rad_s2) ** 2 / (variance + self._misaligned_rad_s2**2)
        share = min(self.gyro.elapsed_s / (2 * tuning.SMOOTHING_S), 1.0)
        return -share * np.minimum(squares / 2, 2 * LIKELY)
