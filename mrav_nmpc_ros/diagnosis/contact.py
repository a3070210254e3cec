"""Is the vehicle free, touched, or held?

The push p is what the filter has learned lately, beyond the vehicle's own trim and its load. A load
or a gust stays the same when the vehicle pushes back. A hand, a wall or a tether answers each push
with as much again, so to cancel it would wind up. They differ in which comes first, and the test
statistic is

    reaction = ∫ d‖p‖, over the times when the vehicle pushes harder than p, or moves against it.
"""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.findings import DEFAULT_CONTACT_FORCE, Contact, Touch, contact_force_n
from mrav_nmpc_ros.diagnosis.rotors.shares import Witnesses
from mrav_nmpc_ros.estimation.learning import Learning
from mrav_nmpc_ros.estimation.process import BODY_RATE, POSITION, VELOCITY
from mrav_nmpc_ros.model.dynamics import WIND, WRENCH
from mrav_nmpc_ros.parameters.config import Config

# Forces are in weights. A torque's unit is what takes twice as much of each rotor's thrust, since
# a real vehicle's trim drifts more in torque.
_LIMITED_TORQUE = 0.3  # over the limit on the force; what is left at release tilts the vehicle
_TOUCHED = 0.05  # a calm hover stays under a third of this
_AIRSPEED_M_S = 4.0  # the model's errors grow with the airspeed, and have doubled at this one
_EVERY_S, _QUICK_S, _SLOW_S = 0.046, 0.15, 2.0
_LET_GO_S = 0.5  # longer than a bounce
_MOVING_M_S, _HELD_M_S, _HELD_RAD_S = 0.1, 1.0, 2.0
# One that a push carries this far, or that lifts it this far, may have a load after all.
_CARRIED_M, _LIFTED_M = 0.2, 0.05
_ARRIVED_M = 0.01  # what lets it come this near to its reference does not hold it
_PARTS = slice(0, 3), slice(3, 6)


class ContactMonitor:
    def __init__(self, config: Config, learning: Learning) -> None:
        platform, kalman, self._learning = config.platform, learning.filter, learning
        self._position_m, self._velocity_m_s = kalman.state[POSITION], kalman.state[VELOCITY]
        self._body_rate_rad_s = kalman.state[BODY_RATE]
        self._wind_m_s = kalman.state[kalman.slots["disturbance"]][WIND]
        authority_nm = platform.hover_force_n * np.abs(platform.allocation_matrix()[3:]).sum(axis=1)
        self._units = np.r_[[platform.weight_n] * 3, 2 * authority_nm + 1e-9]
        self._learned_wrench = kalman.state[kalman.slots["disturbance"]][WRENCH]
        self._noticed = (_TOUCHED / 2 * self._units[[0, 3]]).tolist()
        self._witnesses = Witnesses(platform, kalman)
        self.configure(config)
        self.start_flight()

    def configure(self, config: Config) -> None:
        limit = contact_force_n(config) / self._units.item(0)
        self._limits = limit, _LIMITED_TORQUE * min(limit, DEFAULT_CONTACT_FORCE)
        self._limits_si = self._units * np.repeat(self._limits, 3)

    def start_flight(self) -> None:
        self.touch, self.due_s, self._then_s = Touch(), -math.inf, -math.inf
        self._last_wrench = self._learned_wrench.tolist()
        #: When it was last pushed from the side by more than its limit.
        self.struck_s = -math.inf
        #: The vehicle's own trim; that with its load and the wind; and the wind's velocity.
        self._baselines = np.zeros((3, 6))
        self._trim, self._steady, self._steady_wind_m_s = (
            *self._baselines[:2],
            self._baselines[2, :3],
        )
        self._net, self._worked, self._held_at_m = np.zeros(6), np.zeros(6), np.zeros(3)
        self._pushed_s = self._calm_s = -math.inf
        #: The body rate's recent peak, and its mean.
        self._turning_rad_s = self._mean_rate_rad_s = 0.0
        #: Until the first calm moment of a flight, all that is steady is the vehicle's own.
        self._is_trimmed, self._weighed_s = False, -math.inf
        self._trim[:] = self._learning.trim_wrench() / self._units
        self.rebase()

    def rebase(self) -> None:
        """The model has just been revised, so its wrench has changed with no push."""
        own = self._learning.trim_wrench() / self._units
        self._wrench = own + self._learning.filter.wrenches()[1] / self._units
        self._steady[:], self._steady_wind_m_s[:] = self._wrench, self._wind_m_s
        if self._learning.is_weighing or not self._is_trimmed:
            self._trim[:], self._is_trimmed, self._calm_s = own, False, self._then_s
        self._unpushed, self._reactions = self._baselines.copy(), [0.0, 0.0]

    def is_calm(self) -> bool:
        is_free = self.touch.contact is Contact.FREE and self.due_s > self._then_s
        return is_free and not self._has_changed()

    def is_due(self, now_s: float) -> bool:
        """Soon after the last time only if the filter's force or torque has changed since."""
        return now_s >= self.due_s or self._has_changed()

    def _has_changed(self) -> bool:
        wrench, last = self._learned_wrench.tolist(), self._last_wrench
        return (
            math.dist(wrench[:3], last[:3]) > self._noticed[0]
            or math.dist(wrench[3:], last[3:]) > self._noticed[1]
        )

    def update(
        self, now_s: float, is_clear: bool, is_low: bool, off_reference_m: float, works: bool
    ) -> None:
        """When it is due. `is_clear` says that the NMPC flies it, and that it is not touching
        down. At the start of a flight, one that `is_low` may still be on its legs."""
        learning, was_held = self._learning, self.touch.contact is Contact.HELD
        step_s, self._then_s = min(now_s - self._then_s, _QUICK_S / 2), now_s
        self.due_s, self._last_wrench = now_s + _EVERY_S, self._learned_wrench.tolist()
        if learning.is_weighing:
            self._weighed_s = now_s
        if works and is_clear and now_s > self._weighed_s + _SLOW_S / 2:
            self._follow_work(now_s, step_s)
            return
        if self.touch.is_intended:
            learning.set_working(False)
            self.rebase()
        if not is_clear or learning.spins or (is_low and not self._is_trimmed):
            if was_held:
                learning.set_held(False)
            self.touch = Touch()
            if not learning.hover.is_provisional:  # a suspect may yet turn out to be a push
                self.rebase()
            return
        # The filter can take a hand for a wind, so the test has to look at both.
        net, by_wind = learning.filter.wrenches() / self._units
        before, self._wrench = self._wrench, learning.trim_wrench() / self._units + by_wind
        push = self._wrench - self._steady
        if learning.hover.is_provisional:  # a probe makes a torque of its own, about the rotor
            push[5] = 0.0
        sizes = _sizes(push)
        if off_reference_m < _ARRIVED_M / 3 or learning.is_settling:
            self._reactions[0] *= 1 - step_s / (_QUICK_S if learning.is_settling else _SLOW_S)
        self._follow_reactions(step_s, net, push, self._wrench - before, sizes)
        airspeed_m_s = math.dist(self._velocity_m_s.tolist(), self._steady_wind_m_s.tolist())
        roughness = 1 + airspeed_m_s / _AIRSPEED_M_S
        if math.hypot(push.item(0), push.item(1)) > roughness * DEFAULT_CONTACT_FORCE:
            self.struck_s = now_s

        is_held = (
            self._is_still_held(now_s, push, off_reference_m)
            if was_held
            else self._winds_up(sizes, roughness)
        )
        # What keeps turning is not held: it oscillates or spins, for a cause of its own.
        is_held &= self._mean_rate_rad_s < _HELD_RAD_S
        is_held = is_held and not self._witnesses.could_be_a_rotor(push * self._units)
        if is_held and not was_held:  # the filter puts a part of a slow fade down to the gains
            changed = (self._wrench - self._trim) * self._units
            is_held = not self._witnesses.could_be_a_rotor(changed, with_gains=True)
        if is_held != was_held:
            learning.set_held(is_held)
            self._pushed_s, self._held_at_m = now_s, self._position_m.copy()
            self._baselines[:], self._reactions = self._unpushed, [0.0, 0.0]
        own = learning.trim_wrench() / self._units
        is_early = now_s < self._weighed_s + 2 * _SLOW_S and not is_held
        if is_early and _sizes(own)[0] < _sizes(self._trim)[0]:
            self._trim[:3] = own[:3]  # a return to the configured vehicle is no touch
        external = own - self._trim
        is_touched = is_held or (self._is_trimmed and max(_sizes(external)) > _TOUCHED * roughness)
        if is_held and 2 * max(_sizes(external)) < max(sizes):  # the load has gone
            self._steady[:] = self._unpushed[1] = self._wrench - external
        if not is_held:
            self._follow_baselines(step_s, push, sizes, 0.0 if is_touched else external)
        if is_held or max(sizes) > _TOUCHED * roughness:
            self.due_s, self._calm_s = now_s, now_s
            learning.note_push()
        elif self._is_trimmed:
            learning.note_calm(is_touched)
        self._is_trimmed |= now_s > self._calm_s + _LET_GO_S and not learning.is_weighing
        contact = Contact.HELD if is_held else Contact.TOUCHED if is_touched else Contact.FREE
        push, limits = self._wrench - self._steady, self._limits_si * (is_held or roughness)
        self.touch = Touch(contact, external * self._units, push * self._units, limits)

    def _follow_work(self, now_s: float, step_s: float) -> None:
        """Contact is meant, so it is only measured."""
        learning, self.due_s = self._learning, now_s
        if not self.touch.is_intended:
            learning.set_working(True, is_touched=self.touch.contact is not Contact.FREE)
            if self.touch.contact is Contact.FREE and now_s > self._calm_s + _LET_GO_S:
                # The sum is known better than the wind's part of it.
                self._trim[:] = self._steady - learning.filter.wrenches()[1] / self._units
            self._is_trimmed = True
        self._calm_s, external = now_s, learning.trim_wrench() / self._units - self._trim
        knock = external - self._worked if self.touch.is_intended else np.zeros(6)
        self._worked = external - (1 - step_s / _QUICK_S) * knock
        is_knocked = math.hypot(*knock[:2]) > _TOUCHED
        if is_knocked and not self._witnesses.could_be_a_rotor(knock * self._units):
            self.struck_s = now_s
        contact = Contact.TOUCHED if max(_sizes(external)) > _TOUCHED else Contact.FREE
        self.touch = Touch(contact, external * self._units, np.zeros(6), self._limits_si, True)

    def _follow_reactions(
        self, step_s: float, net: Array, push: Array, change: Array, sizes: list[float]
    ) -> None:
        net[2] -= 1.0
        self._net += step_s / _QUICK_S * (net - self._net)
        rate_rad_s = math.hypot(*self._body_rate_rad_s.tolist())
        self._turning_rad_s = max(rate_rad_s, self._turning_rad_s * (1 - step_s / _QUICK_S))
        self._mean_rate_rad_s += 2 * step_s / _SLOW_S * (rate_rad_s - self._mean_rate_rad_s)
        runs_into_it = self._velocity_m_s @ push[:3] < -_MOVING_M_S * sizes[0]
        # What the vehicle keeps moving through does not hold it.
        kept = 1 - step_s * math.hypot(*self._velocity_m_s.tolist()) / _CARRIED_M / 2
        for index, (part, size) in enumerate(zip(_PARTS, sizes, strict=True)):
            growth = float(change[part] @ push[part]) / (size + 1e-9)
            is_reaction = self._net[part] @ push[part] < 0 or (runs_into_it and not index)
            reaction = kept * self._reactions[index] + growth * bool(is_reaction or growth < 0)
            self._reactions[index] = min(max(reaction, 0.0), size)

    def _winds_up(self, sizes: list[float], roughness: float) -> bool:
        """A wrong inertia or a lost rotor answers a torque too, but then the vehicle moves. And
        until the first calm moment, the torque is not known well enough."""
        if (speed_m_s := math.hypot(*self._velocity_m_s.tolist())) > _HELD_M_S:
            return False
        is_still = self._turning_rad_s < _HELD_RAD_S and speed_m_s < _HELD_M_S / 2
        for index in range(1 + (self._is_trimmed and is_still)):
            least = roughness * max(self._limits[index], _TOUCHED)
            if sizes[index] > least and self._reactions[index] > least / 2:
                return True
        return False

    def _is_still_held(self, now_s: float, push: Array, off_reference_m: float) -> bool:
        if max(_sizes(push)) > min(_TOUCHED, self._limits[0] / 3) and off_reference_m > _ARRIVED_M:
            self._pushed_s = now_s
        moved_m = self._position_m - self._held_at_m
        is_lifted = moved_m[2] > _LIFTED_M and -push[2] > max(math.hypot(*push[:2]), _TOUCHED)
        is_carried = moved_m @ push[:3] > _CARRIED_M * max(math.hypot(*push[:3]), self._limits[0])
        is_away = math.hypot(*moved_m.tolist()) > 3 * _CARRIED_M
        return now_s - self._pushed_s < _LET_GO_S and not (is_lifted or is_carried or is_away)

    def _follow_baselines(
        self, step_s: float, push: Array, sizes: list[float], drift: Array | float
    ) -> None:
        """What is no reaction becomes steady. A `drift` that is too small for a touch is trim."""
        parts = zip(sizes, self._reactions, strict=True)
        shares = np.repeat([1 - reaction / (size + 1e-9) for size, reaction in parts], 3)
        self._steady += step_s / _LET_GO_S * shares * push
        self._steady_wind_m_s += (
            step_s / _LET_GO_S * shares[0] * (self._wind_m_s - self._steady_wind_m_s)
        )
        if not self._is_trimmed:
            self._steady += step_s / _QUICK_S * shares * push
            self._trim += (
                step_s
                / _QUICK_S
                * shares
                * (self._learning.trim_wrench() / self._units - self._trim)
            )
        else:
            self._trim += step_s / _SLOW_S * shares * drift
        if max(sizes) < _TOUCHED * (1 + math.hypot(*self._steady_wind_m_s) / _AIRSPEED_M_S):
            self._unpushed[:] = self._baselines


def _sizes(wrench: Array) -> list[float]:
    x, y, z, *torque = wrench.tolist()
    return [math.hypot(x, y, z), math.hypot(*torque)]
