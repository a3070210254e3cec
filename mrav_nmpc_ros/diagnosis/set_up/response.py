"""Does the vehicle answer as its model says? One comparison, for every way to set it up wrongly.

This gathers the samples of a take-off, and makes a verdict of `set_up_fit` and `tipping`.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.set_up import mistakes
from mrav_nmpc_ros.diagnosis.set_up.fit import STEP_S, SetUpFit, thrusts_of
from mrav_nmpc_ros.diagnosis.set_up.forecast import Forecaster
from mrav_nmpc_ros.diagnosis.set_up.tipping import Lean, Tipping
from mrav_nmpc_ros.diagnosis.set_up.verdict import BEYOND_DOUBT, LEVEL_RAD, Verdict
from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.model.rotations import rotation_between
from mrav_nmpc_ros.parameters.config import Config

_LAGS = np.array([0.5, 1.1, 2.3, 5.0])  # over the configured one; the second is the likeliest
_SLOWING_LAG = 1.7  # over that of speeding up
_DELAYS = [0, 2, 5, 8]  # steps
_MOVED_M, _TURNING_RAD_S = 0.01, 0.3
_RISEN_M, _SLIDING_S = 0.008, 0.6
_CLIMBED_M, _MILLIMETRES_M = 0.08, 3.0
_STRAY_STEPS = 4  # a few bad poses in a row can outvote the rest for this long
# A climb along y: how far, how much of it may be in z, and the odds from the turns. A wind could
# blow it that way too, and then takes more.
_Y_UP = (_CLIMBED_M, 0.1, 0.0), (0.05, 0.35, 2.0), (0.025, 0.35, 3.5)
_MOST_BY_WIND, _RULED_OUT = 2.0, -4.0
_NEARLY = 3.0
_POSES = 5  # their median leaves out a stray one
# Leaning ever faster against the commands: how far, how fast, against how much, and at what odds.
_DEFIANT = (math.radians(9), 0.8, 0.25, -math.inf), (math.radians(8), 1.25, 0.1, 0.3)
# Or steadily, over a leg; or far; or for long; or it yaws ever faster.
_TIPPING_ON_A_LEG = math.radians(13), 0.4, 0.1, -math.inf
_FAR_RAD, _LONG_S, _SPINNING_RAD_S = math.radians(23), 2.5, 3.2
_WIDEST_SWING_RAD = math.radians(30)
# A wind's torques mislead. It takes this off the odds, and so does each such lean against it.
_WINDY_ODDS, _WINDWARD_RAD = 2.0, math.radians(4)
_SMOOTHING_S, _MOST_ODDS = 0.3, 20.0


class ResponseCheck:
    def __init__(self, config: Config) -> None:
        self._platform = platform = config.platform
        self._hover = hover = find_hover(platform)
        self._set_ups = list(mistakes.set_ups(platform, hover.servo_angles_rad))
        self._fit = SetUpFit(platform, hover, self._set_ups)
        lags_s = np.outer(np.repeat(_LAGS, len(_DELAYS)), platform.actuators.time_constant_s)
        self._speeding, self._slowing = -np.expm1(
            -STEP_S / np.array([lags_s, _SLOWING_LAG * lags_s])
        )
        self._wait = round(config["controller.command_delay"] / STEP_S)
        self._rate_sum, self._rate_count = np.zeros(3), 0
        self._poses: deque[Sequence[float]] = deque(maxlen=_POSES)
        self._commands: deque[Array] = deque(maxlen=self._wait + _DELAYS[-1] + 1)
        self._step_s, self._is_seen = -math.inf, False
        self.verdict = Verdict()

    def restart(self, pose: Sequence[float], speeds_rad_s: Array, bias_rad_s: Array) -> None:
        """At lift-off. The gyro's bias would pass for a turn that the poses do not share."""
        self._bias_rad_s = bias_rad_s.copy()
        spins = speeds_rad_s / self._platform.hover_speeds_rad_s
        self._start, self._spins = np.array(pose), np.tile(spins, (len(self._speeding), 1))
        self._commands.extend([spins] * (self._wait + _DELAYS[-1] + 1))
        radius_m = self._platform.radius_m
        self._tipping = Tipping(self._hover, self._fit.levers[0], radius_m, self._start[3:])
        self._forecaster = Forecaster(
            self._platform, self._hover, self._fit.levers, self._wait, STEP_S, spins
        )
        self._steps_far, self._surest = 0, (BEYOND_DOUBT, "")
        self._poses.extend([pose] * _POSES)
        self._rate_rad_s, self.verdict = np.zeros(3), Verdict()
        self._rate_sum[:], self._rate_count = 0.0, 0

    def add_pose(self, pose: Sequence[float]) -> None:
        """Before any gate, which would keep out the very poses that tell."""
        self._poses.append(pose)
        self._is_seen = True

    def add_gyro(self, rate_rad_s: Sequence[float]) -> None:
        self._rate_sum += rate_rad_s
        self._rate_count += 1

    def add_command(self, now_s: float, speeds_rad_s: Array) -> None:
        self._step_s = max(self._step_s, now_s - 5 * STEP_S)
        while self._step_s <= now_s + 1e-6:
            self._step_s += STEP_S
            self._commands.appendleft(speeds_rad_s / self._platform.hover_speeds_rad_s)
            self._forecaster.add_command(self._commands[0])
            self._step()

    def _step(self) -> None:
        if self._rate_count:
            self._rate_rad_s = self._rate_sum / self._rate_count - self._bias_rad_s
            self._rate_sum[:], self._rate_count = 0.0, 0
        poses = np.array(self._poses)
        moved_m = np.median(poses[:, :3], axis=0) - self._start[:3]
        turn_rad = np.median(rotation_between(self._start[3:], poses[:, 3:]), axis=0)
        acting = np.array([self._commands[self._wait + delay] for delay in _DELAYS] * len(_LAGS))
        gaps = acting - self._spins
        self._spins += gaps * np.where(gaps * self._spins < 0, self._slowing, self._speeding)
        is_free = math.hypot(*moved_m) > _MOVED_M or math.hypot(*self._rate_rad_s) > _TURNING_RAD_S
        if not (is_free or self.verdict.free_s):
            return
        fit, thrusts = self._fit, thrusts_of(self._spins[len(_DELAYS) : 2 * len(_DELAYS)])
        witnesses = self._spins, thrusts[0], self._rate_rad_s, turn_rad
        if not self.verdict.free_s:
            fit.start(*witnesses)
        risen_m = float(np.abs(moved_m[1:]).max())  # the poses may be Y-up
        fit.add(*witnesses, risen_m, self._is_seen)
        self._is_seen = False
        now, last, before = fit.turns_rad[0], fit.turns_rad[2], fit.turns_rad[4]
        by_gyro = now, self._rate_rad_s, (now - 2 * last + before) / (2 * STEP_S) ** 2
        lean = self._tipping.update(STEP_S, moved_m, turn_rad, by_gyro, thrusts)
        self.verdict = self._judge(moved_m, lean)

    def _judge(self, moved_m: Array, lean: Lean) -> Verdict:
        fit, (x_m, y_m, z_m) = self._fit, moved_m
        by_wind = _WINDY_ODDS * lean.windy + lean.windward_rad / _WINDWARD_RAD
        odds = fit.odds(lean.windy) - by_wind * fit.answers_otherwise
        plain_cause = self._by_the_climb(moved_m, odds[-2] - min(by_wind, _MOST_BY_WIND))
        odds_on = math.inf if plain_cause else float(odds.max())
        is_defiant = self._is_defiant(lean, odds_on)
        cause = plain_cause or self._likely_cause(odds, lean, is_defiant)
        mean_odds = self.verdict.mean_odds
        if odds_on < math.inf or not self._surest[1]:  # one that is set down drifts any way
            self._surest = max(self._surest, (odds_on, cause))
        is_along_y = abs(x_m) < 0.5 * y_m and y_m > max(_MOVED_M, z_m / _Y_UP[-1][1])
        return Verdict(
            odds=odds_on,
            mean_odds=mean_odds + STEP_S / _SMOOTHING_S * (min(odds_on, _MOST_ODDS) - mean_odds),
            most_mean_odds=max(self.verdict.most_mean_odds, mean_odds),
            cause=cause,
            surest_cause=self._surest[1],
            is_clear=lean.is_clear or cause == mistakes.Y_UP,
            has_risen=self.verdict.has_risen or abs(z_m) > _RISEN_M or fit.free_s > _SLIDING_S,
            may_climb_unseen=is_along_y and odds[-2] > _RULED_OUT,
            yaw_rate_rad_s=float(self._rate_rad_s[2]),
            turning_rad_s=math.hypot(*self._rate_rad_s[:2]),
            forecast=self._forecaster.update(
                self._rate_rad_s, fit.turns_rad[0], np.append(0.0, odds)
            ),
            free_s=fit.free_s,
            is_defiant=is_defiant,
            coming_tilt_rad=lean.coming_tilt_rad,
            tipping_rad_s=(1 - lean.windy) * lean.rate_rad_s,
            strayed_m=(1 - lean.windy / 2) * math.hypot(x_m, y_m),
        )

    def _by_the_climb(self, moved_m: Array, y_up_odds: float) -> str:
        """One that shows in another direction, or at another size, leaves no doubt."""
        (x_m, y_m, z_m), far_m = moved_m, math.hypot(*moved_m)
        is_far = far_m > _MILLIMETRES_M or -z_m > max(_CLIMBED_M / 2, 0.7 * far_m)
        self._steps_far = self._steps_far + 1 if is_far else 0
        if self._steps_far > _STRAY_STEPS:
            return mistakes.MILLIMETRES if far_m > _MILLIMETRES_M else mistakes.Z_DOWN
        is_y_up = abs(x_m) < 0.5 * y_m and any(
            y_m > least_m and z_m < share * y_m and y_up_odds > least
            for least_m, share, least in _Y_UP
        )
        return mistakes.Y_UP if is_y_up else ""

    def _likely_cause(self, odds: Array, lean: Lean, is_defiant: bool) -> str:
        """The best fits, up to three, with one mend for those that share it."""
        least = max(odds.max() - _NEARLY, 0.0)
        texts = [self._set_ups[1 + i].text for i in np.argsort(-odds)[:3] if odds[i] > least]
        if not texts:
            texts.append(Verdict().cause)
        # This tips it before much else can show.
        if is_defiant or (lean.coming_tilt_rad > 0 and lean.resisted > 0):
            texts[2:] = [mistakes.pushes_down(self._platform.rotors[lean.lowest_rotor].name)]
        return mistakes.either(texts)

    def _is_defiant(self, lean: Lean, odds: float) -> bool:
        signs = lean.tilt_rad, lean.rate_rad_s, lean.resisted, odds
        is_going_over = lean.is_speeding_up and lean.rate_rad_s > _TURNING_RAD_S
        is_tipping = (
            (lean.is_speeding_up and np.greater(signs, _DEFIANT).all(axis=1).any())
            or (not lean.is_clear and np.greater(signs, _TIPPING_ON_A_LEG).all())
            or (lean.tilt_rad > _FAR_RAD and (is_going_over or odds > -_NEARLY))
        )
        # Off its legs, a mistake that tips it also shows. A late vehicle swings on ground effect.
        is_swinging = lean.is_clear and odds < 0 and lean.tilt_rad < _WIDEST_SWING_RAD
        return bool(
            (is_tipping and not is_swinging)
            or (lean.tilt_rad > LEVEL_RAD and self._fit.free_s > _LONG_S)
            or abs(self._fit.mean_rate_rad_s[2]) > _SPINNING_RAD_S
        )
