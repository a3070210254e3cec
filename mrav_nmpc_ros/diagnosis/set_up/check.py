"""Gathers the samples of a take-off for the bank of hypotheses, and decides on what that says."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.set_up import tuning
from mrav_nmpc_ros.diagnosis.set_up.bank import Bank
from mrav_nmpc_ros.diagnosis.set_up.mistakes import MILLIMETRES
from mrav_nmpc_ros.diagnosis.set_up.tuning import BEYOND_DOUBT, CLEAR_M, LEVEL_RAD, LIKELY, STEP_S
from mrav_nmpc_ros.diagnosis.set_up.verdict import Decision, Verdict
from mrav_nmpc_ros.estimation.estimate import PoseNoise
from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.parameters.config import Config


class _Tipping(NamedTuple):
    tilt_rad: float
    #: The tilt by the time that a command could act.
    coming_rad: float
    #: Scaled to a vehicle of the usual size.
    rate_rad_s: float
    #: Though the commands have opposed that for longer than any delay.
    tilt_grows_against_command: bool
    lowest_rotor: str


class SetUpCheck:
    def __init__(self, config: Config) -> None:
        self._platform, self._hover = config.platform, find_hover(config.platform)
        self._bank, self.verdict = Bank(config, self._hover), Verdict()
        self._time_scale = min(math.sqrt(config.platform.radius_m / tuning.USUAL_RADIUS_M), 1.0)

    def add_poses(self, poses: Iterable[tuple[float, Sequence[float]]]) -> None:
        """With their stamps, from before the spin-up on. A gate would keep out those that tell."""
        for stamp_s, pose in poses:
            self._bank.poses.add_pose(stamp_s, pose)

    def start(
        self,
        now_s: float,
        pose: Sequence[float],
        noise: PoseNoise,
        speeds_rad_s: Array,
        bias_rad_s: Array,
    ) -> None:
        """At the end of the spin-up. The gyro's bias would pass for a turn that the poses lack."""
        self._bank.start(pose, noise, speeds_rad_s)
        x, y, _ = quat2mat(pose[3:])[2] - self._hover.up_body
        self._slope_rad, self._bias_rad_s = np.array([y, -x]), bias_rad_s.copy()
        self._rates_rad_s: list[Sequence[float]] = []
        self._due_s, self._is_judged = now_s, True
        self._strongest = self._mean_ratio = self._up_s = self._sprung_s = self._stuck_s = 0.0
        self._held_at, self._pinned_s = (np.zeros(3), np.zeros(3)), 0.0
        poses = self._bank.poses
        is_in_a_hand = poses.swayed or abs(poses.yielded_m) > 2 * tuning.MOVED_M + poses.margin_m
        self.verdict = Verdict(Decision.HELD, was_held=True) if is_in_a_hand else Verdict()

    def add_rates(self, rates_rad_s: list[Sequence[float]]) -> None:
        self._rates_rad_s += rates_rad_s

    def add_command(self, now_s: float, speeds_rad_s: Array) -> None:
        """In each cycle. Where the rate allows, a step has a cycle to itself."""
        if self.verdict.may_climb:  # this cycle has the climb to plan
            return
        if not self._is_judged or self._due_s > now_s + 1e-6:
            self._bank.gyro.work(may_be_held=not self.verdict.is_up)
        if not self._is_judged:
            self.verdict, self._is_judged = self._judge(self.verdict), True
        self._due_s = max(self._due_s, now_s - 5 * STEP_S)  # it does not make up for a stall
        while self._due_s <= now_s + 1e-6:
            rate_rad_s = self._bank.rate_rad_s
            if self._rates_rad_s:
                rate_rad_s = np.add.reduce(self._rates_rad_s) / len(self._rates_rad_s)
                rate_rad_s -= self._bias_rad_s
            self._bank.step(self._due_s, speeds_rad_s, rate_rad_s)
            self._rates_rad_s, self._is_judged = [], False
            self._due_s += STEP_S

    def _judge(self, before: Verdict) -> Verdict:
        bank = self._bank
        bank.weigh(before.is_up)
        tilt_rad, coming_rad, tipping_rad_s, tilt_grows_against_command, rotor = self._tipping()
        has_moved, is_held = self._follow_freedom(before, tilt_rad)
        # One that sinks was not on the ground either.
        risen_m, was_held = abs(bank.risen_m), before.was_held or is_held
        # Tipping over a leg lifts it and shifts it a little. A wind blows it much further.
        arc_m = self._platform.radius_m * bank.poses.tilted_rad
        is_blown = math.hypot(*bank.poses.moved_m[:2]) > 2 * arc_m + CLEAR_M + bank.poses.margin_m
        lifted_m = tuning.LEG_RADII * arc_m + tuning.MOVED_M / 2
        is_clear = risen_m > lifted_m or is_blown
        is_up = risen_m > CLEAR_M
        self._up_s += STEP_S * is_up  # only then does a reversed spin show in full

        is_free, free_s = has_moved and not is_held, bank.gyro.elapsed_s
        has_risen = (
            risen_m > tuning.MOVED_M / 2 + bank.poses.margin_m or free_s > tuning.USUAL_S / 2
        )
        ratio, mistakes = float(bank.fitting_ratios[1:].max()) * is_free, before.mistakes
        gap = min(ratio, 2 * BEYOND_DOUBT) - self._mean_ratio
        self._mean_ratio += STEP_S / tuning.SMOOTHING_S * gap
        if bank.poses.speed_m_s > tuning.FASTEST_M_S:
            self._strongest, ratio, mistakes = math.inf, math.inf, (MILLIMETRES,)
        if ratio > self._strongest:
            rivals = [i for i in np.argsort(-bank.ratios) if bank.fitting_ratios[i] > 0][:3]
            mistakes = tuple(dict.fromkeys(filter(None, (bank.mistakes[i] for i in rivals))))
            self._strongest = ratio

        # In the air, a mistake that tips it also shows. A sound one may swing, or lean into a wind.
        best_rival = float(bank.ratios[1:].max()) * is_free
        doubt = min(max(best_rival / LIKELY - 0.5, 0.0), 1.0)
        most_rad = tuning.TIPPED_RAD * (2 - doubt if is_clear or best_rival < 0 else 1)
        is_going_over = (
            tilt_grows_against_command and coming_rad > most_rad and tilt_rad > LEVEL_RAD / 2
        )
        is_just_off = tilt_grows_against_command and free_s < tuning.SMOOTHING_S
        # A sequential test, whose two thresholds close in on each other with time.
        late = min(free_s / tuning.LONGEST_S, 1.0)
        by_chance = math.log(bank.variants[bank.fitting_ratios.argmax()])  # after Bonferroni
        rejected_at = LIKELY + (1 - late) * (BEYOND_DOUBT / 2 + by_chance)
        accepted_at = min(2 * LIKELY * (free_s / tuning.USUAL_S - 1), late)
        accepted_at += (1 - late) * by_chance
        accepted_at -= (1 - late) * self._strongest / 2  # one that has seemed likely takes more
        is_accepted = bank.fits[0] and max(self._mean_ratio, ratio - 1) < accepted_at
        is_calm = (
            max(tilt_rad, coming_rad) < LEVEL_RAD
            and abs(bank.rate_rad_s[2]) < 1
            and not self._sprung_s
        )

        decision = Decision.HELD if is_held else Decision.PENDING
        if (
            before.decision is Decision.MISTAKE
            or ratio > BEYOND_DOUBT + by_chance
            or self._mean_ratio > rejected_at
        ):
            decision = Decision.MISTAKE
        elif (
            before.must_stop
            or (is_going_over and not was_held)
            or abs(bank.mean_rate_rad_s[2]) > math.pi
        ):
            decision = Decision.OUT_OF_CONTROL
        elif is_free and is_up and is_clear and min(self._up_s, free_s / 2) > tuning.SMOOTHING_S:
            undecided = Decision.CANNOT_TELL if late == 1 else Decision.PENDING
            decision = Decision.SOUND if is_accepted and is_calm else undecided
        return Verdict(
            decision,
            mistakes,
            doubt,
            bank.forecaster.forecast(bank.rate_rad_s, bank.turn_rad, bank.probabilities),
            has_moved,
            is_free and (before.has_risen or has_risen),
            is_clear,
            is_up,
            was_held,
            tipping_rad_s * ((is_just_off or not is_clear) and not was_held),
            before.lowest_rotor if before.must_stop else rotor,
        )

    def _follow_freedom(self, before: Verdict, tilt_rad: float) -> tuple[bool, bool]:
        """Whether it has moved, and whether it is held. The bank starts anew when it comes free."""
        bank, poses = self._bank, self._bank.poses
        if not before.is_held:
            self._held_at = poses.moved_m, bank.turn_rad
        is_let_go = (
            math.dist(poses.moved_m, self._held_at[0]) > CLEAR_M + poses.margin_m
            or math.dist(bank.turn_rad, self._held_at[1]) > LEVEL_RAD / 2
        )
        has_moved = (
            math.hypot(*poses.moved_m) > tuning.MOVED_M + poses.margin_m
            or math.hypot(*bank.rate_rad_s) > tuning.TURNING_RAD_S
        )
        # What it did on its legs is kept only if that was brief, and some set-up explains it.
        is_kept = bank.fits.any() and bank.gyro.elapsed_s < tuning.USUAL_S / 3
        if is_let_go or (has_moved and not (before.has_moved or is_kept)):
            bank.restart()
            bank.weigh(before.is_up)
            self._mean_ratio = self._sprung_s = self._stuck_s = 0.0
            return True, False
        # A hand yields or sinks, and the ground does not. Ground effect is a softer spring.
        has_yielded = abs(bank.risen_m + poses.yielded_m) > tuning.MOVED_M / 2 + poses.margin_m
        has_yielded &= tilt_rad < LEVEL_RAD / 2
        is_sprung = bank.gyro.stiffness_per_s2 > 2 * GRAVITY_M_S2 / self._platform.radius_m
        self._sprung_s = (self._sprung_s + STEP_S) * (is_sprung and bank.risen_m < 2 * CLEAR_M)
        self._stuck_s = (self._stuck_s + STEP_S) * (has_yielded and bank.risen_m < CLEAR_M)
        patience_s = tuning.USUAL_S if before.has_moved else tuning.USUAL_S / 2
        is_held = (
            before.is_held or self._sprung_s > tuning.SMOOTHING_S or self._stuck_s > patience_s
        )
        # A hand hardly yields to a light vehicle, but then the thrust shows it.
        load = self._hover.load_of(bank.thrusts[0] * self._platform.hover_force_n)
        risen_m = bank.risen_m - poses.margin_m
        is_pinned = (has_moved or risen_m > tuning.MOVED_M / 4) and risen_m < 2 * tuning.MOVED_M
        self._pinned_s = (self._pinned_s + STEP_S) * (is_pinned and tilt_rad < LEVEL_RAD / 2)
        is_held |= self._pinned_s > tuning.SMOOTHING_S and load > tuning.HEAVIEST_LOAD
        return before.has_moved or has_moved or is_held, is_held

    def _tipping(self) -> _Tipping:
        """It goes by the gyro, and so needs no frame."""
        bank, ways, thrusts = self._bank, self._hover.ways, self._bank.thrusts
        turn_rad, ahead_s = bank.turn_rad[:2], self._time_scale * tuning.LOOK_AHEAD_S
        lean_rad = min(turn_rad, turn_rad + self._slope_rad, key=lambda each: each @ each)
        way = np.append(lean_rad, 0.0) / ((tilt_rad := math.hypot(*lean_rad)) + 1e-9)
        levers, rate_rad_s = way @ bank.levers[0], float(way @ bank.rate_rad_s)
        uneven = thrusts - np.outer((ways * thrusts).mean(axis=1), ways)
        coming_rad_s = rate_rad_s + way @ bank.acceleration_rad_s2 * ahead_s / 2
        is_growing = min(rate_rad_s, coming_rad_s) > tuning.TURNING_RAD_S  # and not being stopped
        return _Tipping(
            tilt_rad,
            tilt_rad + ahead_s * coming_rad_s,
            self._time_scale * rate_rad_s,
            bool(is_growing and (uneven @ levers).max() < 0),
            self._platform.rotors[(ways * levers).argmin()].name,
        )
