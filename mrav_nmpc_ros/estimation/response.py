"""Does the vehicle answer as its model says? One comparison, for every way to set it up wrongly.

There are three witnesses of how it turns: the commands, through the model; the gyro; and the
poses. Each set-up in `mistakes` says how they should relate, and the one that fits best is taken.
Every set-up may choose its own inertia, motor lag and delay, and some steady torque, so that an odd
vehicle that is sound still fits the configured one best.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from transforms3d.quaternions import quat2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation import mistakes
from mrav_nmpc_ros.estimation.estimate import Verdict
from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.model.rotations import rotation_between
from mrav_nmpc_ros.parameters.config import Config

_STEP_S = 0.01
_LAGS = np.array([0.6, 1.4, 3.0, 6.0])  # over the configured one
_DELAYS, _POSE_DELAYS = [0, 2, 5, 8], [0, 2, 4, 7, 10, 13]  # steps
_ROTOR_INERTIAS = (0.0, 0.6, 1.5)  # over the typical one
_GAINS = 0.15, 6.0  # the response over the model's
_BAND_RAD_S = 9.0, 45.0  # under it are wind and drift, and over it vibration
_MEMORY_S = 0.7
_SAMPLES_PER_S = 12.0  # that are independent, in that band
_FLOORS = 0.03, 1.5e-3, 4e-4  # no fit is trusted beyond this share, these rad/s and these rad
_MOVED_M, _TURNING_RAD_S = 0.01, 0.3
_CLIMBED_M, _MILLIMETRES_M = 0.08, 3.0
_STRAY_STEPS = 4  # a few bad poses in a row can outvote the rest for this long
# A climb along y: how far, how much of it may be in z, and the odds from the turns.
_Y_UP = (_CLIMBED_M, 0.1, 0.0), (0.05, 0.35, 2.0), (0.025, 0.35, 3.5)
_NEARLY = 3.0
_GOING_RAD_S, _RESISTED = 0.8, 0.25  # of the hover force, on every rotor
_LEANING_RAD, _AHEAD_S = math.radians(9), 0.12
_FAR_RAD, _QUICK_RAD_S = math.radians(22), 1.6
_NUISANCES = 3
_STEADY_S, _MOST_STEADY_ODDS, _DOUBTFUL = 0.3, 6.0, 6.0
_OFF_CENTRE, _MISALIGNED, _UNEQUAL = 0.08, 0.02, 0.08  # of the radius; in rad; of each thrust


class ResponseCheck:
    def __init__(self, config: Config) -> None:
        self._platform = platform = config.platform
        hover = find_hover(platform)
        self._set_ups = list(mistakes.set_ups(platform, hover.servo_angles_rad))
        self._ways = np.where(hover.forces_n < 0, -1.0, 1.0)
        self._hover_lean_rad, n = _lean(hover.up_body), len(platform.rotors)
        responses = np.array([set_up.response for set_up in self._set_ups])
        distinct, self._which = np.unique(responses, axis=0, return_inverse=True)
        inertias = np.array([np.repeat([1.0, share], n) for share in _ROTOR_INERTIAS])
        self._responses = inertias[:, None, None] * distinct  # inertia, set-up, axis, command
        self._alignments = np.array([set_up.alignment for set_up in self._set_ups])
        # The steady angular acceleration that a sound vehicle's errors may leave unexplained.
        lever_nm = platform.hover_force_n * platform.radius_m
        torques_nm = lever_nm * np.array([_OFF_CENTRE * n, _OFF_CENTRE * n, _MISALIGNED * n**0.5])
        unequal = _UNEQUAL * np.linalg.norm(responses[0, :, :n], axis=1)
        self._steady, self._plausible = (
            responses[:, :, :n],
            np.hypot(torques_nm / np.diag(platform.inertia_kg_m2), unequal),
        )
        lags_s = np.outer(np.repeat(_LAGS, len(_DELAYS)), platform.actuators.time_constant_s)
        self._closing = -np.expm1(-_STEP_S / lags_s)
        self._wait = round(config["controller.command_delay"] / _STEP_S)
        self._rate_sum, self._rate_count = np.zeros(3), 0
        self._poses: deque[Sequence[float]] = deque(maxlen=5)
        self._commands: deque[Array] = deque(maxlen=self._wait + _DELAYS[-1] + 1)
        self._step_s = -math.inf
        self.verdict = Verdict()

    def restart(self, pose: Sequence[float], speeds_rad_s: Array) -> None:
        """At lift-off."""
        spins = speeds_rad_s / self._platform.hover_speeds_rad_s
        self._start, self._spins = np.array(pose), np.tile(spins, (len(self._closing), 1))
        self._commands.extend([spins] * (self._wait + _DELAYS[-1] + 1))
        self._first_lean_rad = _lean(quat2mat(self._start[3:])[2])
        self._steps_far = 0
        self._poses.clear()
        self._poses.append(pose)
        self._rate_rad_s, self._steps, self.verdict = np.zeros(3), 0, Verdict()
        self._rate_sum[:], self._rate_count = 0.0, 0

    def add_pose(self, pose: Sequence[float]) -> None:
        """Before any gate, which would keep out the very poses that tell."""
        self._poses.append(pose)

    def add_gyro(self, rate_rad_s: Sequence[float]) -> None:
        self._rate_sum += rate_rad_s
        self._rate_count += 1

    def add_command(self, now_s: float, speeds_rad_s: Array) -> None:
        self._step_s = max(self._step_s, now_s - 5 * _STEP_S)
        while self._step_s <= now_s + 1e-6:
            self._step_s += _STEP_S
            self._commands.appendleft(speeds_rad_s / self._platform.hover_speeds_rad_s)
            self._step()

    def _step(self) -> None:
        if self._rate_count:
            self._rate_rad_s = self._rate_sum / self._rate_count
            self._rate_sum[:], self._rate_count = 0.0, 0
        poses = np.array(self._poses)  # their median leaves out a stray one
        moved_m = np.median(poses[:, :3], axis=0) - self._start[:3]
        turn_rad = np.median(rotation_between(self._start[3:], poses[:, 3:]), axis=0)
        acting = np.array([self._commands[self._wait + delay] for delay in _DELAYS] * len(_LAGS))
        self._spins += self._closing * (acting - self._spins)
        is_free = math.hypot(*moved_m) > _MOVED_M or math.hypot(*self._rate_rad_s) > _TURNING_RAD_S
        if not self._steps and not is_free:
            return
        self._compare(turn_rad)
        free_s = self._steps * _STEP_S
        self.verdict = self._judge(moved_m, free_s)

    def _compare(self, turn_rad: Array) -> None:
        """Filter all witnesses alike, and add up their products."""
        if not self._steps:
            self._impulses, self._first_spins = np.zeros_like(self._spins), self._spins.copy()
            self._angles_rad = deque([np.zeros(3)] * (_POSE_DELAYS[-1] + 1), _POSE_DELAYS[-1] + 1)
            self._first_turn_rad, self._first_rate_rad_s = turn_rad, self._rate_rad_s
            self._by_rate, self._by_angle = _Products(), _Products()
            self._mean_thrusts, self._mean_rate_rad_s = (
                _thrusts(self._spins[len(_DELAYS)]),
                self._rate_rad_s.copy(),
            )
        self._mean_thrusts += (
            _STEP_S / _STEADY_S * (_thrusts(self._spins[len(_DELAYS)]) - self._mean_thrusts)
        )
        self._mean_rate_rad_s += _STEP_S / _STEADY_S * (self._rate_rad_s - self._mean_rate_rad_s)
        self._steps += 1
        self._impulses += _STEP_S * (_thrusts(self._spins) - _thrusts(self._first_spins))
        self._angles_rad.appendleft(self._angles_rad[0] + _STEP_S * self._rate_rad_s)
        ones, count = np.ones((len(self._spins), 1)), len(_POSE_DELAYS)
        # A first rate, a steady torque, and one that grows with the thrust are no evidence.
        nuisances = ones, ones * self._steps * _STEP_S, self._impulses.mean(axis=1, keepdims=True)
        rate = ones * (self._rate_rad_s - self._first_rate_rad_s)
        self._by_rate.add(
            np.hstack([*nuisances, self._impulses, self._spins - self._first_spins, rate])
        )
        by_gyro = [self._angles_rad[delay] for delay in _POSE_DELAYS]
        self._by_angle.add(
            np.hstack([np.tile(turn_rad - self._first_turn_rad, (count, 1)), by_gyro])
        )

    def _judge(self, moved_m: Array, free_s: float) -> Verdict:
        misfits = self._rate_misfits()[self._which.ravel()] + self._angle_misfits()
        # The logarithm of how much likelier each mistake is than none.
        odds = (misfits[0] - misfits[1:]) * _SAMPLES_PER_S * min(free_s, 2 * _MEMORY_S) / 2
        steady = self._steady_misfits() * min(free_s / (2 * _STEADY_S), 1.0)
        odds += steady[0] - steady[1:]
        best = int(odds.argmax())
        odds_on = float(odds[best])
        # Those that fit nearly as well are named too.
        near = [1 + index for index in np.argsort(-odds)[:3] if odds[index] > odds_on - _NEARLY]
        cause = "; or else ".join(dict.fromkeys(self._set_ups[index].text for index in near))
        # A climb that shows in another direction, or at another size, leaves no doubt.
        (x_m, y_m, z_m), far_m = moved_m, math.hypot(*moved_m)
        self._steps_far = (
            self._steps_far + 1
            if far_m > _MILLIMETRES_M or -z_m > max(_CLIMBED_M / 2, 0.7 * far_m)
            else 0
        )
        has_lasted = self._steps_far > _STRAY_STEPS
        if has_lasted and far_m > _MILLIMETRES_M:
            odds_on, cause = math.inf, mistakes.MILLIMETRES
        elif has_lasted:
            odds_on, cause = math.inf, mistakes.Z_DOWN
        elif abs(x_m) < 0.5 * y_m and any(
            y_m > least_m and z_m < share * y_m and odds[-2] > least
            for least_m, share, least in _Y_UP
        ):
            odds_on, cause = math.inf, mistakes.Y_UP
        elif odds_on < _NEARLY:
            cause = f"{cause}; or else {Verdict().cause}" if odds_on > 0 else Verdict().cause
        lean_rad = self._first_lean_rad + self._angles_rad[0][:2]
        # On its way from level to the lean of its hover, it is not tipping.
        hover_rad = self._hover_lean_rad
        lean_rad -= hover_rad * np.clip(lean_rad @ hover_rad / (hover_rad @ hover_rad + 1e-9), 0, 1)
        now, last, before = self._angles_rad[0], self._angles_rad[2], self._angles_rad[4]
        speeding_up = (now - 2 * last + before)[:2] / (2 * _STEP_S) ** 2
        # A sound vehicle may lurch as it leaves the ground, but by some degrees it is slowing down.
        ahead_rad = _AHEAD_S * (self._rate_rad_s[:2] + speeding_up * _AHEAD_S / 2)
        is_defiant, heading_for_rad = False, 0.0
        if (tilt_rad := math.hypot(*lean_rad)) > _LEANING_RAD / 2:
            over = lean_rad / tilt_rad
            levers = over @ self._set_ups[0].response[:2, : self._spins.shape[1]]
            forces = _thrusts(self._spins[len(_DELAYS) : 2 * len(_DELAYS)])  # for each delay
            even = np.outer((self._ways * forces).mean(axis=1), self._ways)
            resisted = (even - forces) @ levers / np.abs(levers).sum()
            is_going = over @ self._rate_rad_s[:2] > _GOING_RAD_S and over @ speeding_up > 0
            is_defiant = bool(
                tilt_rad > _LEANING_RAD
                and is_going
                and resisted[0] > _RESISTED
                and resisted.min() > 0
            )
            is_defiant |= bool(
                tilt_rad > _FAR_RAD and over @ self._rate_rad_s[:2] > 2 * _GOING_RAD_S
            )
            if is_defiant and odds_on < math.inf:  # this tips it over before much else can show
                lowest = self._platform.rotors[int((self._ways * levers).argmin())].name
                cause += f"; or else {mistakes.pushes_down(lowest)}" * (
                    mistakes.pushes_down(lowest) not in cause
                )
            heading_for_rad = max(math.hypot(*(lean_rad + ahead_rad)), tilt_rad)
        # A slow turn is better left to the legs: more thrust would only tip it further.
        is_quick = math.hypot(*self._rate_rad_s[:2]) > _QUICK_RAD_S
        is_undoable, strayed_m = (
            is_quick and self._set_ups[1 + best].is_undoable,
            math.hypot(x_m, y_m),
        )
        return Verdict(
            odds_on, cause, is_undoable, free_s, is_defiant, tilt_rad, heading_for_rad, strayed_m
        )

    def _rate_misfits(self) -> Array:
        sums, k = self._by_rate.means(), _NUISANCES
        known = np.linalg.solve(
            sums[:, :k, :k] * (1 + 1e-6 * np.eye(k)) + 1e-18 * np.eye(k), sums[:, :k, k:]
        )
        sums = sums[:, k:, k:] - sums[:, k:, :k] @ known
        rows = self._responses.reshape(-1, self._responses.shape[-1])
        shape = len(sums), *self._responses.shape[:-1]
        modelled = ((rows @ sums[:, :-3, :-3]) * rows).sum(axis=-1).reshape(shape)
        shared = np.einsum("jhac,lca->ljha", self._responses, sums[:, :-3, -3:])
        measured = np.diagonal(sums[:, -3:, -3:], axis1=1, axis2=2)[:, None, None]
        gains = np.clip(shared / (modelled + 1e-30), *_GAINS)
        left = measured - 2 * gains * shared + gains**2 * modelled
        floor = _FLOORS[0] * measured.mean(axis=0) + _FLOORS[1] ** 2
        return np.log(np.maximum(left, 0.0) + floor).sum(axis=-1).min(axis=(0, 1))

    def _steady_misfits(self) -> Array:
        """The steady torque that each set-up would need, against what a sound vehicle may have."""
        speeding_up = (self._rate_rad_s - self._mean_rate_rad_s) / _STEADY_S
        left = self._steady @ self._mean_thrusts - speeding_up
        deviations = left**2 / (self._plausible**2 + speeding_up**2)
        return np.minimum(deviations.sum(axis=1) / 2, _MOST_STEADY_ODDS)

    def _angle_misfits(self) -> Array:
        sums = self._by_angle.means()
        both = np.trace(sums, axis1=1, axis2=2)[:, None]
        left = both - 2 * np.einsum("hab,lab->lh", self._alignments, sums[:, 3:, :3])
        floor = _FLOORS[0] * both.max() + 3 * _FLOORS[2] ** 2
        return 3 * np.log(np.maximum(left, 0.0) + floor).min(axis=0)


def _lean(up_body: Array) -> Array:
    return np.array([up_body[1], -up_body[0]])


def _thrusts(spins: Array) -> Array:
    return spins * np.abs(spins)


class _Products:
    """Of band-passed signals, with a fading memory. Each row is a set of signals by itself."""

    _SHARES = -np.expm1(-_STEP_S * np.repeat(_BAND_RAD_S, 2))

    def __init__(self) -> None:
        self._stages: list[Array | float] = [0.0] * 4
        self._sums: Array = np.zeros(1)
        self._weight = 0.0

    def add(self, signals: Array) -> None:
        for index, share in enumerate(self._SHARES):
            self._stages[index] = low = self._stages[index] + share * (
                signals - self._stages[index]
            )
            signals = signals - low if index < 2 else low
        kept = math.exp(-_STEP_S / _MEMORY_S)
        self._sums = kept * self._sums + signals[:, :, None] * signals[:, None, :]
        self._weight = kept * self._weight + 1

    def means(self) -> Array:
        return self._sums / self._weight
