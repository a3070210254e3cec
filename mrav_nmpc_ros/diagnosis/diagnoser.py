"""Runs each test on the estimator's output, and gathers what they find."""

import math

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.findings import Diagnosis
from mrav_nmpc_ros.diagnosis.rotors.health import RotorHealth
from mrav_nmpc_ros.diagnosis.set_up.response import ResponseCheck
from mrav_nmpc_ros.diagnosis.set_up.verdict import Verdict
from mrav_nmpc_ros.estimation.estimate import Estimate, Regime, Samples
from mrav_nmpc_ros.estimation.learning import Learning
from mrav_nmpc_ros.parameters.config import Config

_ROLLED_OVER_RAD = math.radians(45)
_NO_VERDICT = Verdict()


class Diagnoser:
    """`learning` is told at once what is found, so that the same cycle's command allows for it."""

    def __init__(self, config: Config, learning: Learning) -> None:
        self._learning, self._radius_m = learning, config.platform.radius_m
        self._rotors, self._set_up = RotorHealth(config, learning), ResponseCheck(config)
        self._is_checking, self._relocations = False, 0

    def start_flight(self) -> Diagnosis:
        self._rotors.start_flight()
        return Diagnosis()

    def update(
        self, now_s: float, regime: Regime, samples: Samples, before: Estimate, relocations: int
    ) -> Diagnosis:
        """`before` is the estimate of the last cycle."""
        rotors, set_up = self._rotors, self._set_up
        if regime.is_checking:
            if not self._is_checking:
                set_up.restart(before.last_pose, *self._learning.speeds_and_gyro_bias())
            for pose in samples.poses:
                set_up.add_pose(pose)
            for rate_rad_s in samples.rates_rad_s:
                set_up.add_gyro(rate_rad_s)
        self._is_checking = regime.is_checking
        if relocations != self._relocations:
            self._relocations = relocations
            rotors.interrupt()
        for readings in samples.actuators:
            rotors.add_readings(*readings)
        if rotors.is_due(now_s):
            is_low = abs(before.last_pose[2] - regime.ground_m) < self._radius_m
            rolls_on_ground = is_low and before.tilt_rad > _ROLLED_OVER_RAD
            is_held = regime.is_checking or regime.may_touch_down or rolls_on_ground
            rotors.update(now_s, regime.airborne and not is_held, before.gyro.fault == "repeated")
        verdict = set_up.verdict if regime.is_checking else _NO_VERDICT
        return Diagnosis(rotors.failed, rotors.weakened, rotors.suspect, rotors.idlers, verdict)

    def add_command(self, now_s: float, command: Array) -> None:
        self._rotors.add_command(command)
        if self._is_checking:
            self._set_up.add_command(now_s, command[: self._learning.rotors])
            verdict = self._set_up.verdict
            self._learning.note_lift_off(now_s, bool(verdict.free_s), verdict.has_risen)
