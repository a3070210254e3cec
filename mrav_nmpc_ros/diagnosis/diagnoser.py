"""Runs each test on the estimator's output, and gathers what they find."""

import math

from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array, read_only
from mrav_nmpc_ros.diagnosis.contact import ContactMonitor
from mrav_nmpc_ros.diagnosis.findings import Contact, Diagnosis
from mrav_nmpc_ros.diagnosis.force_sensor import ForceSensor
from mrav_nmpc_ros.diagnosis.rotors.health import RotorHealth
from mrav_nmpc_ros.diagnosis.set_up.check import SetUpCheck
from mrav_nmpc_ros.diagnosis.set_up.verdict import Verdict
from mrav_nmpc_ros.estimation.estimate import Drop, Estimate, Regime, Samples
from mrav_nmpc_ros.estimation.learning import Learning
from mrav_nmpc_ros.parameters.config import Config

_ROLLED_OVER_RAD = math.radians(45)
_AFTER_A_COLLISION_S = 0.3  # a guard that meets a wall pushes on its rotor's arm
_NO_VERDICT = Verdict()
# A take-off check starts over three cycles, so that none of them takes too long. The first sets
# the solver up, the second measures the commands' delay, and the third starts the tests.
_MEASURING_CYCLE, _STARTING_CYCLE = 2, 3


class Diagnoser:
    """`learning` is told at once what is found, so that the same cycle's command allows for it."""

    def __init__(self, config: Config, learning: Learning) -> None:
        self._learning, self._radius_m = learning, config.platform.radius_m
        self._rotors, self._set_up = RotorHealth(config, learning), SetUpCheck(config)
        self._contact = ContactMonitor(config, learning)
        self._esc_errors = read_only(learning.filter.state[learning.filter.slots["esc_errors"]])
        self.force_sensor = ForceSensor(config.platform)
        self._checked_cycles = self._relocations = 0

    def configure(self, config: Config) -> None:
        self._contact.configure(config)

    def start_flight(self) -> Diagnosis:
        self._rotors.start_flight()
        self._contact.start_flight()
        return Diagnosis()

    def is_calm(self, relocations: int) -> bool:
        """Whether nothing hints at a fault or a touch, so that `update` may follow the command."""
        return (
            relocations == self._relocations and self._rotors.is_calm() and self._contact.is_calm()
        )

    def is_due(self, now_s: float, samples: Samples) -> bool:
        """While it is calm, whether `update` has anything to do."""
        return (
            bool(samples.actuators) or now_s >= self._rotors.due_s or now_s >= self._contact.due_s
        )

    def update(
        self,
        now_s: float,
        regime: Regime,
        samples: Samples,
        before: Estimate,
        relocations: int,
        wanted_m: Array,
        works: bool,
    ) -> Diagnosis:
        """`before` is the estimate of the last cycle, and `wanted_m` its reference."""
        rotors, set_up, contact = self._rotors, self._set_up, self._contact
        if regime.is_checking or not regime.airborne:
            set_up.add_poses(samples.poses)
        self._checked_cycles = cycle = (self._checked_cycles + 1) * regime.is_checking
        if cycle == _MEASURING_CYCLE:
            self._learning.measure_delay()
        elif cycle == _STARTING_CYCLE:
            speeds_and_bias = self._learning.speeds_and_gyro_bias()
            set_up.start(now_s, before.last_pose, before.pose_noise, *speeds_and_bias)
        elif cycle > _STARTING_CYCLE:
            set_up.add_rates(samples.rates_rad_s)
        if relocations != self._relocations:
            self._relocations = relocations
            rotors.interrupt()
            if contact.touch.contact is not Contact.HELD:
                contact.rebase()
        for readings in samples.actuators:
            rotors.add_readings(*readings)
        is_clear = regime.airborne and not (regime.is_checking or regime.may_touch_down)
        risen_m = abs(before.last_pose[2] - regime.ground_m)
        if contact.is_due(now_s):
            off_reference_m = math.dist(before.position_m.tolist(), wanted_m.tolist())
            contact.update(
                now_s,
                is_clear and not rotors.retested,
                risen_m < self._radius_m / 2,
                off_reference_m,
                works,
            )
            if self._learning.note_lifted(contact.touch.external, quat2mat(before.quaternion)[2]):
                contact.rebase()
        if rotors.is_due(now_s):
            rolls_on_ground = risen_m < self._radius_m and before.tilt_rad > _ROLLED_OVER_RAD
            # In a hand, every rotor seems to be lost.
            is_rough = contact.touch.contact is Contact.HELD or before.gyro.fault is Drop.REPEATED
            is_rough |= now_s < contact.struck_s + _AFTER_A_COLLISION_S and not rotors.suspect
            if rotors.update(now_s, is_clear and not rolls_on_ground, is_rough, works):
                contact.rebase()
        found = rotors.failed, rotors.weakened, rotors.suspect, rotors.retested, rotors.idlers
        if (touch := contact.touch).is_intended:
            touch = self.force_sensor.corrected(now_s, touch, before.quaternion)
        return Diagnosis(*found, self._verdict(), touch, self._esc_errors)

    def add_command(self, now_s: float, command: Array) -> None:
        self._rotors.add_command(command)
        if self._checked_cycles > _STARTING_CYCLE:
            self._set_up.add_command(now_s, command[: self._learning.rotors])
        if self._checked_cycles:
            verdict = self._verdict()
            self._learning.note_lift_off(
                now_s, verdict.has_moved, verdict.has_risen, verdict.is_held
            )

    def _verdict(self) -> Verdict:
        return self._set_up.verdict if self._checked_cycles >= _STARTING_CYCLE else _NO_VERDICT
