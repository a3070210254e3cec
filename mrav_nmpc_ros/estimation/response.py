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

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation import mistakes
from mrav_nmpc_ros.estimation.estimate import Verdict
from mrav_nmpc_ros.estimation.forecast import Forecaster
from mrav_nmpc_ros.estimation.tipping import Lean, Tipping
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
# A climb along y: how far, how much of it may be in z, and the odds from the turns. A wind could
# blow it that way too, and then takes more.
_Y_UP = (_CLIMBED_M, 0.1, 0.0), (0.05, 0.35, 2.0), (0.025, 0.35, 3.5)
_MOST_BY_WIND = 2.0
_NEARLY, _BEYOND_DOUBT = 3.0, 8.0
_POSES = 5  # their median leaves out a stray one
# Leaning ever faster against the commands: how far, how fast, against how much, and at what odds.
_DEFIANT = (math.radians(9), 0.8, 0.25, -math.inf), (math.radians(8), 1.25, 0.1, 0.3)
# Or steadily, over a leg; or far; or it yaws ever faster.
_TIPPING_ON_A_LEG = math.radians(13), 0.4, 0.1, -math.inf
_FAR_RAD, _SPINNING_RAD_S = math.radians(23), 3.2
# A wind's torques mislead. It takes this off the odds, and so does each such lean against it.
_WINDY_ODDS, _WINDWARD_RAD = 2.0, math.radians(4)
_SMOOTHING_S, _MOST_ODDS = 0.3, 20.0
_NUISANCES = 3
_STEADY_S, _MOST_STEADY_ODDS, _DOUBTFUL = 0.3, 6.0, 6.0
_OFF_CENTRE, _MISALIGNED, _UNEQUAL = 0.08, 0.02, 0.08  # of the radius; in rad; of each thrust


class ResponseCheck:
    def __init__(self, config: Config) -> None:
        self._platform = platform = config.platform
        self._hover = hover = find_hover(platform)
        self._set_ups = list(mistakes.set_ups(platform, hover.servo_angles_rad))
        n = len(platform.rotors)
        responses = np.array([set_up.response for set_up in self._set_ups])
        distinct, self._which = np.unique(responses, axis=0, return_inverse=True)
        inertias = np.array([np.repeat([1.0, share], n) for share in _ROTOR_INERTIAS])
        self._responses = inertias[:, None, None] * distinct  # inertia, set-up, axis, command
        self._answers_otherwise = self._which.ravel()[1:] != self._which.ravel()[0]
        self._alignments = np.array([set_up.alignment for set_up in self._set_ups])
        # The steady angular acceleration that a sound vehicle's errors may leave unexplained.
        lever_nm = platform.hover_force_n * platform.radius_m
        torques_nm = lever_nm * np.array([_OFF_CENTRE * n, _OFF_CENTRE * n, _MISALIGNED * n**0.5])
        self._plausible = torques_nm / np.diag(platform.inertia_kg_m2)
        self._steady = responses[:, :, :n]
        lags_s = np.outer(np.repeat(_LAGS, len(_DELAYS)), platform.actuators.time_constant_s)
        self._closing = -np.expm1(-_STEP_S / lags_s)
        self._wait = round(config["controller.command_delay"] / _STEP_S)
        self._rate_sum, self._rate_count = np.zeros(3), 0
        self._poses: deque[Sequence[float]] = deque(maxlen=_POSES)
        self._commands: deque[Array] = deque(maxlen=self._wait + _DELAYS[-1] + 1)
        self._step_s = -math.inf
        self.verdict = Verdict()

    def restart(self, pose: Sequence[float], speeds_rad_s: Array) -> None:
        """At lift-off."""
        spins = speeds_rad_s / self._platform.hover_speeds_rad_s
        self._start, self._spins = np.array(pose), np.tile(spins, (len(self._closing), 1))
        self._commands.extend([spins] * (self._wait + _DELAYS[-1] + 1))
        radius_m = self._platform.radius_m
        self._tipping = Tipping(self._hover, self._steady[0], radius_m, self._start[3:])
        self._forecaster = Forecaster(
            self._platform, self._hover, self._steady, self._wait, _STEP_S, spins
        )
        self._steps_far, self._surest = 0, (_BEYOND_DOUBT, "")
        self._poses.extend([pose] * _POSES)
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
            self._forecaster.add_command(self._commands[0])
            self._step()

    def _step(self) -> None:
        if self._rate_count:
            self._rate_rad_s = self._rate_sum / self._rate_count
            self._rate_sum[:], self._rate_count = 0.0, 0
        poses = np.array(self._poses)
        moved_m = np.median(poses[:, :3], axis=0) - self._start[:3]
        turn_rad = np.median(rotation_between(self._start[3:], poses[:, 3:]), axis=0)
        acting = np.array([self._commands[self._wait + delay] for delay in _DELAYS] * len(_LAGS))
        self._spins += self._closing * (acting - self._spins)
        is_free = math.hypot(*moved_m) > _MOVED_M or math.hypot(*self._rate_rad_s) > _TURNING_RAD_S
        if not self._steps and not is_free:
            return
        self._compare(turn_rad)
        now, last, before = self._angles_rad[0], self._angles_rad[2], self._angles_rad[4]
        by_gyro = now, self._rate_rad_s, (now - 2 * last + before) / (2 * _STEP_S) ** 2
        thrusts = _thrusts(self._spins[len(_DELAYS) : 2 * len(_DELAYS)])
        lean = self._tipping.update(_STEP_S, moved_m, turn_rad, by_gyro, thrusts)
        self.verdict = self._judge(moved_m, lean, self._steps * _STEP_S)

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
        nuisances = ones, ones * self._steps * _STEP_S, self._impulses @ self._hover.ways[:, None]
        rate = ones * (self._rate_rad_s - self._first_rate_rad_s)
        self._by_rate.add(
            np.hstack([*nuisances, self._impulses, self._spins - self._first_spins, rate])
        )
        by_gyro = [self._angles_rad[delay] for delay in _POSE_DELAYS]
        self._by_angle.add(
            np.hstack([np.tile(turn_rad - self._first_turn_rad, (count, 1)), by_gyro])
        )

    def _judge(self, moved_m: Array, lean: Lean, free_s: float) -> Verdict:
        misfits = self._rate_misfits()[self._which.ravel()] + self._angle_misfits()
        # The logarithm of how much likelier each mistake is than none.
        odds = (misfits[0] - misfits[1:]) * _SAMPLES_PER_S * min(free_s, 2 * _MEMORY_S) / 2
        steady = self._steady_misfits() * min(free_s / (2 * _STEADY_S), 1.0)
        odds += (1 - lean.windy) * steady[0] - steady[1:]
        by_wind = _WINDY_ODDS * lean.windy + lean.windward_rad / _WINDWARD_RAD
        odds -= by_wind * self._answers_otherwise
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
            y_m > least_m and z_m < share * y_m and odds[-2] - min(by_wind, _MOST_BY_WIND) > least
            for least_m, share, least in _Y_UP
        ):
            odds_on, cause = math.inf, mistakes.Y_UP
        elif odds_on < _NEARLY:
            cause = f"{cause}; or else {Verdict().cause}" if odds_on > 0 else Verdict().cause
        is_defiant = self._is_defiant(lean, odds_on)
        is_pushed_over = is_defiant or (lean.coming_tilt_rad > 0 and lean.resisted > 0)
        if is_pushed_over and odds_on < math.inf:  # this tips it before much else can show
            pushes_down = mistakes.pushes_down(self._platform.rotors[lean.lowest_rotor].name)
            cause += f"; or else {pushes_down}" * (pushes_down not in cause)
        mean_odds = self.verdict.mean_odds
        if odds_on < math.inf or not self._surest[1]:  # one that is set down drifts any way
            self._surest = max(self._surest, (odds_on, cause))
        return Verdict(
            odds=odds_on,
            mean_odds=mean_odds + _STEP_S / _SMOOTHING_S * (min(odds_on, _MOST_ODDS) - mean_odds),
            cause=cause,
            surest_cause=self._surest[1],
            is_clear=lean.is_clear or cause == mistakes.Y_UP,
            may_climb_unseen=abs(x_m) < 0.5 * y_m and y_m > max(_MOVED_M, z_m / _Y_UP[-1][1]),
            yaw_rate_rad_s=float(self._rate_rad_s[2]),
            turning_rad_s=math.hypot(*self._rate_rad_s[:2]),
            forecast=self._forecaster.update(
                self._rate_rad_s, self._angles_rad[0], np.append(0.0, odds)
            ),
            free_s=free_s,
            is_defiant=is_defiant,
            coming_tilt_rad=lean.coming_tilt_rad,
            tipping_rad_s=(1 - lean.windy) * lean.rate_rad_s,
            strayed_m=(1 - lean.windy / 2) * math.hypot(x_m, y_m),
        )

    def _is_defiant(self, lean: Lean, odds: float) -> bool:
        signs = lean.tilt_rad, lean.rate_rad_s, lean.resisted, odds
        is_going_over = lean.is_speeding_up and lean.rate_rad_s > _TURNING_RAD_S
        return bool(
            (lean.is_speeding_up and np.greater(signs, _DEFIANT).all(axis=1).any())
            or (not lean.is_clear and np.greater(signs, _TIPPING_ON_A_LEG).all())
            or (lean.tilt_rad > _FAR_RAD and (is_going_over or odds > -_NEARLY))
            or abs(self._mean_rate_rad_s[2]) > _SPINNING_RAD_S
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
        unequal = _UNEQUAL**2 * self._steady[0] ** 2 @ self._mean_thrusts**2
        deviations = left**2 / (self._plausible**2 + unequal + speeding_up**2)
        return np.minimum(deviations.sum(axis=1) / 2, _MOST_STEADY_ODDS)

    def _angle_misfits(self) -> Array:
        sums = self._by_angle.means()
        both = np.trace(sums, axis1=1, axis2=2)[:, None]
        left = both - 2 * np.einsum("hab,lab->lh", self._alignments, sums[:, 3:, :3])
        floor = _FLOORS[0] * both.max() + 3 * _FLOORS[2] ** 2
        return 3 * np.log(np.maximum(left, 0.0) + floor).min(axis=0)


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
