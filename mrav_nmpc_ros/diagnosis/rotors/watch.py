"""Notices a rotor that has stopped, or has lost its propeller.

The body misses that rotor's torque, and its thrust too; see missing.h. The torque shows first, and
a quadrotor cannot wait for more. So on that alone the rotor is only a suspect: the plan does
without it, while it is tried; see `rotor_trial`. An ESC that reads far too little speed settles it
sooner, but never alone.
"""

import math
from typing import NamedTuple

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.findings import Suspect
from mrav_nmpc_ros.diagnosis.rotors.shares import CARRYING, THRUST_TOO, Shares, Witnesses
from mrav_nmpc_ros.diagnosis.rotors.slow_escs import SlowEscs
from mrav_nmpc_ros.diagnosis.rotors.trial import RotorTrial
from mrav_nmpc_ros.estimation.kalman import KalmanFilter
from mrav_nmpc_ros.estimation.reversals import Reversals
from mrav_nmpc_ros.model.platform import Platform

_EVERY_S, _MEMORY_S, _SETTLING_S, _LONGEST_DOUBT_S = 0.015, 0.5, 0.5, 1.5
# Torques are in that of one rotor in hover. A doubt must also stand out from the usual misfit.
_DOUBT, _OVER_MISFIT, _FAINT_OVER_MISFIT = 0.1, 3.0, 1.7
# Each millisecond lets a roll grow that a quadrotor cannot brake. So the less the misfit, the less
# the smoothing: in full from this misfit on, and at least this share of that.
_NOISY, _LEAST_SMOOTHING = 0.08, 0.5
# How much of a slow rotor's torque must be missed. A true loss grows, and a trial upsets the model.
_SLOW_LOSS, _LOSS_IN_A_TRIAL, _LOSS_PER_S, _LOSS_AT_LAST = 0.12, 0.5, 1.0, 0.6
_HELD_UP = 0.4  # with this much more thrust than expected, it stands on the ground
_ASKEW = 0.35  # the torque across the rotor's own, over that along it
_RIVAL_S, _FAR_BETTER, _FITS = 0.04, 0.5, 0.5
_SUSPECT, _UNASKED, _TOO_MUCH, _BETWEEN_TRIALS_S = 0.55, 0.3, 1.8, 2.0
_GONE, _BETWEEN_TRIALS_IF_GONE_S = 0.75, 0.2
# Braking the rotor opposite is right for a knock too, so it need not wait for a suspect.
_FEARED, _FEARED_UNASKED, _FEARED_FOR_S = 0.15, 0.1, 0.06


class Loss(NamedTuple):
    rotor: int
    #: Of its usual thrust: 1 for a rotor that has failed or is a suspect, and 0 for one cleared.
    share: float
    #: What it turns at, if its ESC has shown that; else zero.
    speed_rad_s: float = 0.0
    #: For a suspect that is cleared: the torque that made it one.
    torque_nm: Array | float = 0.0


class RotorWatch:
    """It also keeps the filter's `usual` up to date. `idlers` are those without each rotor."""

    def __init__(
        self,
        platform: Platform,
        kalman: KalmanFilter,
        reversals: Reversals,
        rate_hz: float,
        idlers: list[tuple[int, ...]],
    ) -> None:
        self.escs = SlowEscs(platform, rate_hz)
        self._platform, self._reversals, self._idlers = platform, reversals, idlers
        self._witnesses = Witnesses(platform, kalman)
        self._state, self._usual, self._missing = kalman.state, kalman.usual, kalman.missing
        self._smooth = kalman.smooth_missing
        levers_m = np.linalg.norm(platform.allocation_matrix()[3:], axis=0)
        self._to_rotors = platform.inertia_kg_m2 / (platform.hover_force_n * levers_m.mean())
        self._jolt_scales = (np.diag(self._to_rotors)[:2] * any(idlers)).tolist()
        self.restart(0.0)

    def restart(self, time_s: float) -> None:
        """Call while the vehicle is not in free flight, and after acting on a loss."""
        n = len(self._platform.rotors)
        self.escs.restart()
        self._started_s = self._then_s = self._calm_s = time_s
        self._misfit = 0.0
        self._trial: RotorTrial | None = None
        #: The idlers of a rotor whose torque has only just begun to go.
        self.to_brake: tuple[int, ...] = ()
        self._calm_forces_n, self._misfits = np.zeros((2, n))
        self._tried_s = [-math.inf] * n
        self._usual[:], self._missing[:, :6] = self._state, 0.0

    @property
    def suspect(self) -> Suspect | None:
        return self._trial.suspect(self._then_s) if self._trial else None

    @property
    def rest_s(self) -> float:
        """For how long `loss` need not be asked again."""
        is_calm = self._calm_s == self._then_s and not self.escs.any_is_slowing
        return _EVERY_S if is_calm else 0.0

    def is_jolted(self) -> bool:
        """Whether to cut that rest short, since there may be a rotor to brake."""
        missing, (x, y) = self._missing, self._jolt_scales
        size = math.hypot(x * missing.item(3), y * missing.item(4))
        return size > _DOUBT and size > _OVER_MISFIT * self._misfit

    def loss(self, time_s: float, needs_esc: bool) -> Loss | None:
        step_s, braked, self.to_brake = time_s - self._then_s, self.to_brake, ()
        self._then_s, is_settling = time_s, time_s - self._started_s < _SETTLING_S
        size = math.hypot(*self._to_rotors.dot(self._missing[0, 3:6]).tolist())
        is_slow = self.escs.any_is_slowing and self.escs.are_slow(time_s).any()
        is_odd = size > _DOUBT and not is_settling and self._stands_out(size)
        if is_slow or self._trial or (is_odd and not needs_esc):
            if loss := self._judge(time_s, step_s, is_odd and not needs_esc, braked):
                return loss
            if self._trial or time_s - self._calm_s < _LONGEST_DOUBT_S:
                return None
        else:
            self._calm_s = time_s
            self._calm_forces_n = self._missing[0, 6:].copy()
        share = min(step_s / (0.2 * _MEMORY_S if is_settling else _MEMORY_S), 1.0)
        self._misfit += share * (size - self._misfit)
        self._smooth(1.0 if is_settling else min(max(self._misfit / _NOISY, _LEAST_SMOOTHING), 1.0))
        self._usual += share * (self._state - self._usual)
        return None

    def _stands_out(self, size: float) -> bool:
        """The loss of a rotor that carries little shows only as more is asked of it. By then it
        would have become the usual misfit."""
        if size > _OVER_MISFIT * self._misfit:
            return True
        if size < _FAINT_OVER_MISFIT * self._misfit:
            return False
        is_light = abs(self._calm_forces_n) < CARRYING * self._platform.hover_force_n
        if not is_light.any():
            return False
        shares = self._witnesses.shares()
        return bool((is_light & (shares.askew < _ASKEW) & (shares.by_torque > _SUSPECT)).any())

    def _judge(
        self, time_s: float, step_s: float, is_odd: bool, braked: tuple[int, ...]
    ) -> Loss | None:
        shares = self._witnesses.shares()
        is_steady = ~self._reversals.are_recent(time_s)
        if loss := self._by_esc(time_s, shares, is_steady):
            return loss
        if self._trial:
            self._misfits += min(step_s / _RIVAL_S, 1.0) * (shares.misfits() - self._misfits)
            return self._try(time_s, shares, self._trial)
        if not is_odd:
            return None
        turns = is_steady & (shares.askew < _ASKEW)
        turns &= (shares.by_torque < _TOO_MUCH) & (shares.by_drag > 0)
        carried_n = np.maximum(abs(self._calm_forces_n), abs(self._missing[0, 6:]) / 2)
        turns &= carried_n > CARRYING * self._platform.hover_force_n
        agree = turns & (shares.by_drag > 0.3 * shares.by_torque)
        agree &= shares.by_thrust > THRUST_TOO * shares.by_torque
        # One that goes by degrees may have been cleared while there was some of it left.
        is_gone = agree & (shares.by_torque > _GONE)
        rested_s = time_s - np.array(self._tried_s)
        may_be_tried = rested_s > np.where(is_gone, _BETWEEN_TRIALS_IF_GONE_S, _BETWEEN_TRIALS_S)
        may_be_tried &= shares.by_thrust > -_HELD_UP / 3
        is_large = may_be_tried & (shares.by_torque > _SUSPECT)
        unasked = self._witnesses.unasked(shares, self._calm_forces_n, braked)
        rotor = shares.best(is_large & (agree | (turns & (unasked > _UNASKED))))
        if rotor is not None:
            return self._suspect(rotor, time_s, shares)
        if time_s - self._calm_s < _FEARED_FOR_S:
            is_feared = may_be_tried & is_steady & (shares.askew < _ASKEW)
            rotor = shares.best(
                is_feared & (shares.by_torque > _FEARED) & (unasked > _FEARED_UNASKED)
            )
            self.to_brake = () if rotor is None else self._idlers[rotor]
        return None

    def _by_esc(self, time_s: float, shares: Shares, is_steady: np.ndarray) -> Loss | None:
        escs, trial = self.escs, self._trial
        is_slow = escs.are_slow(time_s) & is_steady & (shares.by_thrust > -_HELD_UP)
        least = (_LOSS_IN_A_TRIAL if trial else _SLOW_LOSS) + _LOSS_PER_S * escs.off_for_s(time_s)
        is_missed = is_slow & (shares.by_torque > np.minimum(least, _LOSS_AT_LAST))
        is_missed &= shares.askew < 1
        rotor = shares.best(is_missed)
        if rotor is not None and (escs.are_repeated()[rotor] or (trial and trial.rotor == rotor)):
            self._trial = None
            return Loss(rotor, 1.0, escs.readings_rad_s[rotor])
        # Over a serial link, the next reading is long in coming. So is the torque of a run-down.
        is_likely = is_missed | (is_slow & escs.are_running_down(time_s))
        rotor = shares.best(is_likely & np.less(self._tried_s, escs.since_s))
        return None if rotor is None or trial else self._suspect(rotor, time_s, shares)

    def _suspect(self, rotor: int, time_s: float, shares: Shares) -> Loss:
        forces_n, self._tried_s[rotor] = self._missing[0, 6:], time_s
        self._trial = RotorTrial(self._platform, rotor, time_s, forces_n, self._calm_forces_n)
        self._misfits[:] = shares.misfits()[rotor]
        return Loss(rotor, 1.0)

    def _try(self, time_s: float, shares: Shares, trial: RotorTrial) -> Loss | None:
        rotor, rival = trial.rotor, int(self._misfits.argmin())
        force_n = self._missing[0, 6 + rotor]
        by_torque = shares.by_torque[rotor] + self._witnesses.hidden_share(rotor, force_n)
        has_failed = trial.verdict(time_s, force_n, by_torque, shares.by_thrust[rotor])
        # At first, the other rotor of a coaxial pair looks just the same.
        margin = _FAR_BETTER if has_failed is None else 1.0
        if self._misfits[rival] < min(margin * self._misfits[rotor], _FITS):
            return self._suspect(rival, time_s, shares)
        # One that its ESC has only just found slow is not missed in full yet.
        if has_failed is None or (self.escs.has_just_slowed(rotor, time_s) and not has_failed):
            return None
        self._trial = None
        self.escs.disbelieve(rotor)  # a trial outweighs its word
        if has_failed:
            return Loss(rotor, 1.0)
        # About the rotor's axis, what is missed is mostly the trial's own doing, and ends with it.
        torque_nm, axis = self._witnesses.torque_nm(), self._platform.rotors[rotor].axis_body
        return Loss(rotor, 0.0, 0.0, torque_nm - (torque_nm @ axis) * axis)
