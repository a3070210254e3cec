"""Notices a rotor that has stopped, or has lost its propeller.

The acceleration residual (see estimation/residual.h) is put down to each rotor in turn. It is
first taken for a knock. A rotor becomes a suspect only if the residual has the direction and the
size of its whole thrust. The plan then does without it, while a probe tests it.
"""

import math
from typing import NamedTuple

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.findings import Suspect
from mrav_nmpc_ros.diagnosis.rotors.probe import Probe
from mrav_nmpc_ros.diagnosis.rotors.shares import CARRYING, OFF_AXIS, THRUST_TOO, Shares, Witnesses
from mrav_nmpc_ros.diagnosis.rotors.speed_sensors import SpeedSensors
from mrav_nmpc_ros.estimation.learning import Learning
from mrav_nmpc_ros.estimation.process import BODY_RATE
from mrav_nmpc_ros.model.platform import Platform

_EVERY_S, _MEMORY_S, _LONGEST_ALERT_S = 0.015, 0.5, 1.5
# Torques are in that of one rotor in hover. An alert must also stand out from the usual misfit.
_ALERT, _OVER_MISFIT = 0.1, 3.0
# Each millisecond lets a roll grow that a quadrotor cannot brake. So the residual is smoothed in
# full only from this misfit on, and half as much on a quiet gyro.
_NOISY = 0.08
# Shares of a rotor's thrust. A suspect's smoothed residual has reached the first, on its way to a
# size between the others. A press is smaller, and a knock may be larger.
_SUSPECT, _WHOLE = 0.55, (0.75, 1.4)
_BEYOND_A_PRESS = 0.92  # under this, the drag torque has to bear it out
_UNASKED = 0.3  # in hover forces, beyond what a wrong inertia or lag could explain
_WITH_ESC = 0.15  # this much is enough for a suspect whose ESC reads slow
_HELD_UP = 0.15  # with this much more thrust than expected, it stands on the ground
_KNOCK_S, _BETWEEN_PROBES_S = 0.15, 2.0
_REFLEX_S = 0.06  # braking the rotor opposite is right for a knock too, and need not wait
_RIVAL_S, _ROLLING_RAD_S = 0.04, 4.0  # in a faster roll, the residual's direction is not known
_LEAST_PROBED, _DEMAND = 0.7, 1.8  # the probe's low thrust, in hover forces; its high one over that


class Loss(NamedTuple):
    rotor: int
    #: Of its usual thrust: 1 for a rotor that has failed or is a suspect, and 0 for one cleared.
    share: float
    #: What it turns at, if its ESC has shown that; else zero.
    speed_rad_s: float = 0.0
    #: For a suspect that is cleared: the force and the torque that made it one.
    wrench: Array | float = 0.0


class RotorWatch:
    """It also keeps the filter's `usual` up to date. `idlers` are those without each rotor."""

    def __init__(
        self, platform: Platform, learning: Learning, rate_hz: float, idlers: list[tuple[int, ...]]
    ) -> None:
        kalman = self._filter = learning.filter
        self.escs, self.witnesses = SpeedSensors(platform, rate_hz), Witnesses(platform, kalman)
        self._platform, self._reversals, self._idlers = platform, learning.reversals, idlers
        self._residual, self._body_rate_rad_s = (
            kalman.acceleration_residual,
            kalman.state[BODY_RATE],
        )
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
        self._probe: Probe | None = None
        #: The idlers of a rotor whose torque has only just begun to go.
        self.to_brake: tuple[int, ...] = ()
        self._calm_forces_n, self._misfits = np.zeros((2, n))
        self._probed_s, self._knocked_s = np.full((2, n), -math.inf)
        self._filter.usual[:], self._residual[:, :6] = self._filter.state, 0.0

    @property
    def suspect(self) -> Suspect | None:
        return self._probe.suspect(self._then_s) if self._probe else None

    @property
    def rest_s(self) -> float:
        """For how long `loss` need not be asked again."""
        return _EVERY_S if self._calm_s == self._then_s and not self.escs.any_is_slow else 0.0

    def is_jolted(self) -> bool:
        """Whether to cut that rest short, since there may be a rotor to brake."""
        residual, (x, y) = self._residual, self._jolt_scales
        size = math.hypot(x * residual.item(3), y * residual.item(4))
        return size > _ALERT and size > _OVER_MISFIT * self._misfit

    def loss(self, time_s: float, needs_esc: bool) -> Loss | None:
        """With `needs_esc` the residual is too rough to raise a suspicion by itself."""
        step_s, braked, self.to_brake = time_s - self._then_s, self.to_brake, ()
        self._then_s, is_settling = time_s, time_s - self._started_s < _MEMORY_S
        size = math.hypot(*self._to_rotors.dot(self._residual[0, 3:6]).tolist())
        is_alert = size > _ALERT and not (is_settling or needs_esc) and self._stands_out(size)
        if is_alert or self._probe or (self.escs.any_is_slow and self.escs.are_slow().any()):
            shares, is_steady = self.witnesses.shares(), ~self._reversals.are_recent(time_s)
            loss = self._by_esc(time_s, shares, is_steady, needs_esc)
            if self._probe and not loss:
                return self._follow_probe(time_s, step_s, shares, self._probe)
            if is_alert and not loss:
                loss = self._by_residual(time_s, shares, is_steady, braked)
            if loss or time_s - self._calm_s < _LONGEST_ALERT_S:
                return loss
        else:
            self._calm_s, self._calm_forces_n = time_s, self._residual[0, 6:].copy()
        share = min(step_s / (0.2 * _MEMORY_S if is_settling else _MEMORY_S), 1.0)
        self._misfit += share * (size - self._misfit)
        smoothing = 1.0 if is_settling else min(max(self._misfit / _NOISY, 0.5), 1.0)
        self._filter.smooth_residual(smoothing)
        self._filter.usual[:] += share * (self._filter.state - self._filter.usual)
        return None

    def _stands_out(self, size: float) -> bool:
        """The loss of a rotor that carries little shows only as more is asked of it. By then it
        would have become the usual misfit."""
        if size > _OVER_MISFIT * self._misfit:
            return True
        is_light = abs(self._calm_forces_n) < CARRYING * self._platform.hover_force_n
        if size < math.sqrt(_OVER_MISFIT) * self._misfit or not is_light.any():
            return False
        shares = self.witnesses.shares()
        fits = (shares.off_axis_ratio < OFF_AXIS) & (shares.by_torque > _SUSPECT)
        return bool((is_light & fits).any())

    def _by_esc(
        self, time_s: float, shares: Shares, is_steady: np.ndarray, is_rough: bool
    ) -> Loss | None:
        """A slow reading and a missing torque bear each other out, so no probe is needed."""
        escs, probe = self.escs, self._probe
        is_slow = escs.are_slow() & is_steady & (shares.by_thrust > -3 * _HELD_UP)
        is_slow &= shares.off_axis_ratio < 1
        if (rotor := shares.best(is_slow & (shares.by_torque > _WITH_ESC))) is None:
            return None
        is_probed = probe is not None and probe.rotor == rotor
        agrees = shares.by_torque[rotor] > (_SUSPECT if is_rough else escs.lost_shares[rotor] / 2)
        if agrees and (is_probed or escs.counts[rotor] > 1):
            self._probe = None
            return Loss(rotor, 1.0, escs.readings_rad_s[rotor])
        if probe or is_rough or self._probed_s[rotor] > escs.since_s[rotor]:
            return None
        return self._suspect(rotor, time_s, shares)

    def _by_residual(
        self, time_s: float, shares: Shares, is_steady: np.ndarray, braked: tuple[int, ...]
    ) -> Loss | None:
        share, hover_n = shares.by_torque, self._platform.hover_force_n
        fits = is_steady & (shares.off_axis_ratio < OFF_AXIS) & (shares.by_thrust > -_HELD_UP)
        carried_n = np.maximum(abs(self._calm_forces_n), abs(self._residual[0, 6:]) / 2)
        # A knock or a load leaves the rotor's drag torque as it was.
        lacks_drag = shares.by_drag > 3 * share
        coming = self.witnesses.shares(stage=1).by_torque
        self._knocked_s[fits & ~lacks_drag & (coming > _WHOLE[1] + 2 * self._misfit)] = time_s
        is_whole = lacks_drag | ((coming > _WHOLE[0]) & (self._knocked_s < time_s - _KNOCK_S))
        is_whole &= (share > _SUSPECT) & (share < 2 * _WHOLE[1] - 1)
        is_whole &= shares.by_drag > _SUSPECT * share * (coming < _BEYOND_A_PRESS)
        is_whole &= carried_n > CARRYING * hover_n

        all_agree = np.minimum(shares.by_drag, shares.by_thrust) > THRUST_TOO * share
        # One that goes by degrees may have been cleared while there was some of it left.
        is_gone = all_agree & (share > _WHOLE[0])
        fits &= time_s - self._probed_s > np.where(is_gone, _KNOCK_S, _BETWEEN_PROBES_S)
        unasked = self.witnesses.unasked(shares, self._calm_forces_n, braked)
        rotor = shares.best(fits & is_whole & (all_agree | (unasked > _UNASKED)))
        if rotor is not None:
            return self._suspect(rotor, time_s, shares)
        if time_s - self._calm_s < _REFLEX_S:
            rotor = shares.best(fits & (share > _WITH_ESC) & (unasked > _ALERT))
            self.to_brake = () if rotor is None else self._idlers[rotor]
        return None

    def _suspect(self, rotor: int, time_s: float, shares: Shares) -> Loss:
        force_n, self._probed_s[rotor] = self._residual[0, 6 + rotor], time_s
        usual_n = max(abs(self._calm_forces_n[rotor]), _LEAST_PROBED * self._platform.hover_force_n)
        usual_n = math.copysign(usual_n, force_n)
        self._probe = Probe(rotor, time_s, (force_n, usual_n, _DEMAND * usual_n))
        self._misfits[:] = shares.misfits()[rotor]
        return Loss(rotor, 1.0)

    def _follow_probe(
        self, time_s: float, step_s: float, shares: Shares, probe: Probe
    ) -> Loss | None:
        rotor, rate_rad_s = probe.rotor, self._body_rate_rad_s
        force_n, share = self._residual[0, 6 + rotor], shares.by_torque[rotor]
        is_lost = probe.is_lost(time_s, force_n, share * abs(force_n), rate_rad_s)
        share += self.witnesses.hidden_share(rotor, force_n)
        if probe.is_over(time_s, max(share, shares.by_thrust[rotor] / 2)):
            is_lost = False
        # At first, the other rotor of a coaxial pair looks just the same.
        self._misfits += min(step_s / _RIVAL_S, 1.0) * (shares.misfits() - self._misfits)
        rival, margin = int(self._misfits.argmin()), 0.5 if is_lost is None else 1.0
        is_better = self._misfits[rival] < min(margin * self._misfits[rotor], 0.5)
        if is_better and math.hypot(*rate_rad_s[:2]) < _ROLLING_RAD_S:
            return self._suspect(rival, time_s, shares)
        # One that its ESC has only just found slow is not missed in full yet.
        if is_lost is None or (not is_lost and 0 < time_s - self.escs.since_s[rotor] < _REFLEX_S):
            return None
        self._probe = None
        self.escs.disbelieve(rotor)  # a probe outweighs its word
        return Loss(rotor, 1.0) if is_lost else Loss(rotor, 0.0, 0.0, self.witnesses.wrench(rotor))
