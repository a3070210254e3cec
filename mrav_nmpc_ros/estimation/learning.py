"""What the filter may learn of the vehicle, and when."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.estimate import Regime
from mrav_nmpc_ros.estimation.kalman import KalmanFilter
from mrav_nmpc_ros.estimation.learned import learned_config
from mrav_nmpc_ros.estimation.process import BODY_RATE, VELOCITY
from mrav_nmpc_ros.estimation.regimes import Regimes
from mrav_nmpc_ros.estimation.reversals import Reversals
from mrav_nmpc_ros.estimation.spin_up_delay import SpinUpDelay
from mrav_nmpc_ros.estimation.tuning import IN_CONTACT, THRUST_RANGE, TORQUE_RANGE
from mrav_nmpc_ros.model.air import diameters_m, smallness
from mrav_nmpc_ros.model.dynamics import (
    ROTOR_INERTIA,
    THRUST_SCALE,
    TORQUE_SCALE,
    WRENCH,
)
from mrav_nmpc_ros.model.hover import Hover, find_hover
from mrav_nmpc_ros.model.payload import NO_PAYLOAD, Payload
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.parameters.config import Config

# Until the trim is known, its error or a wrong set-up looks like inertia, lag or delay, and the
# commands would grow to match. So for this long they keep near their configured values.
_FIRST_MOMENTS_S, _LEAST_TORQUE_SCALE, _MOST_LAG = 0.3, 0.9, 1.3
_WEIGHING_S = 1.0  # by then the mass is known
# Commands are seldom later than this, and a guess halfway to it halves the worst error. A vehicle
# that turns this much more readily than its model would ring on that guess.
_LATEST_COMMAND_S, _LIGHT = 0.049, 1.8
_GROUND_TORQUE = 3.5  # per √s, over its first uncertainty: ground effect turns a small vehicle
_GROUND_DIAMETERS = 1.5  # the height at which ground effect has gone
_JOLT_S, _AFTER_A_JOLT = 0.2, 0.2
_UNLIKE = 1.2  # the error in the inertia about z, over that about x and y
# In a hover the filter only seems to learn how the vehicle answers: it fits its own noise.
_MANOEUVRE_M_S, _MANOEUVRE_S = 0.5, 2.0
_PERFECT_RAD_S = 2e-4  # only a simulated gyro, with no noise, has innovations under this
_TURNING_RAD_S = 0.8  # a turn at this rate shows the commands' delay, even with no noise
_AT_REST = 0.3  # of its hover speed: a failed rotor that is slower may only be windmilling
_LIFTED = 0.7  # of a load's weight
_OFF_LEGS_M = 0.01  # further than they yield
_CHECKPOINT_S = 0.5  # a touch is noticed within this time


class Learning:
    def __init__(self, config: Config, kalman: KalmanFilter) -> None:
        platform, self.filter, self._slots = config.platform, kalman, kalman.slots
        self.rotors, self.reversals = len(platform.rotors), Reversals(platform.actuators)
        self._regimes, self._regime = Regimes(kalman), Regime()
        self._groups, self._weight_n = self._regimes.groups, platform.weight_n
        self._parameters = slice(self._slots["disturbance"].start, self._slots["gyro_bias"].start)
        self._disturbance = kalman.state[self._slots["disturbance"]]
        self._at_rest_rad_s = _AT_REST * platform.hover_speeds_rad_s
        self._learns: bool = config["estimator.disturbances"]
        self._guesses_delay = self._learns and config["estimator.learn_motor_lag"]
        self._guess_s = max(_LATEST_COMMAND_S - config["controller.command_delay"], 0.0) / 2
        self._spin_up = SpinUpDelay(config) if smallness(platform) else None
        self._clear_m = _GROUND_DIAMETERS * diameters_m(platform).max()
        self._ground_torque = _GROUND_TORQUE * smallness(platform)
        #: The commands' delay beyond the configured one, if the spin-up has shown it.
        self._measured_s: float | None = None
        self._checkpoint_s = -math.inf
        #: Whether the vehicle has just been seen to leave its legs; and whether that is still to
        #: come, with no take-off check to tell of it.
        self.has_lifted_off = self._awaits_lift_off = False
        self._platform, self._payload, self._carried = platform, NO_PAYLOAD, np.zeros(6)
        self._restart(-math.inf, lifts_off=False)
        self.fly_without((), find_hover(platform))

    def start_flight(
        self, now_s: float, actuators: Array, trim: Array, in_air: bool, is_upright: bool
    ) -> None:
        self._restart(now_s, lifts_off=False)
        self._awaits_lift_off = not in_air
        self._regimes.enter(frozenset())
        self.filter.restart_model(actuators)
        if self._learns:
            self.filter.forget(self._groups["trim"], trim)
        if in_air and is_upright:  # in a roll, a longer lag also stands for the motors' limits
            gyro_innovations_rad_s = self.filter.innovations[6:9, 0]
            self._is_unexcited = math.hypot(*gyro_innovations_rad_s) < _PERFECT_RAD_S
            self._guess_delay()
        else:
            self._began_s = -math.inf

    def fly_without(self, failed: tuple[int, ...], hover: Hover) -> None:
        """`hover` is the trim on the rotors that work and are not in doubt."""
        self.failed, self.hover, self.spins = failed, hover, hover.spins
        self._due_s = -math.inf
        self._apply_regimes()

    @property
    def is_weighing(self) -> bool:
        """Whether the flight is so young that what the model lacks is the vehicle's own."""
        return self._regime.is_checking or self.filter.time_s < self._flown_from_s + _WEIGHING_S

    @property
    def is_settling(self) -> bool:
        """Whether the filter is still finding the first trim."""
        return self.filter.time_s < self._flown_from_s + _WEIGHING_S / 2

    def enter(self, regime: Regime) -> None:
        """Before the samples of a cycle in which the regime has changed."""
        before, self._regime = self._regime, regime
        if before.is_checking and not regime.is_checking:
            # Some of the lag and the delay was learned with the legs brushing the ground.
            self._regimes.reset_covariance("lag", "sag", "delay")
        self.has_lifted_off &= regime.is_checking
        self._awaits_lift_off &= not regime.is_checking
        if regime.airborne != self.filter.airborne:
            self.filter.set_airborne(regime.airborne)
            self._flown_from_s = self.filter.time_s
        self._apply_regimes()

    def measure_delay(self) -> None:
        """Soon after the spin-up."""
        self._measured_s = self._spin_up.extra_s() if self._spin_up else None

    def note_lift_off(self, now_s: float, has_moved: bool, has_risen: bool, is_held: bool) -> None:
        """In each cycle of a take-off. Until it has risen, it may slide on its legs, and
        what the ground teaches it about turning is forgotten. So is all that a hand teaches it."""
        had_moved, self.has_lifted_off = self.has_lifted_off, has_moved
        if had_moved and has_risen:
            return
        self._restart(now_s, lifts_off=True)
        if has_moved and self._learns:
            self._regimes.forget("inertia", "rotor_inertia", "lag", "sag")
            if is_held:
                self._regimes.forget("trim")
            if is_held or not had_moved:
                self._regimes.forget("torque", "thrust_axis", "wind", "drag", "gains", "delay")
                self._regimes.forget("rotor_air", "body_air")
                self.filter.forget(self._slots["stamp_offset"])
            self._guess_delay()

    def add_command(self, now_s: float, command: Array, risen_m: float) -> None:
        if self.reversals.can_happen:
            self.reversals.add_command(now_s, command)
        if self._spin_up and not self.filter.airborne:
            self._spin_up.add_command(now_s, command)
        if self._awaits_lift_off and self.filter.airborne:
            has_risen = abs(risen_m) > _OFF_LEGS_M
            self.note_lift_off(now_s, has_risen, has_risen, is_held=False)
            self._awaits_lift_off = not has_risen
        if self._is_unexcited and math.hypot(*self.filter.state[BODY_RATE]) > _TURNING_RAD_S:
            self._is_unexcited, self._due_s = False, now_s
        if now_s >= self._due_s:
            self._is_low &= risen_m < self._clear_m
            self._follow_first_moments(now_s - self._began_s)
            if self.filter.time_s > self._jolted_s + _JOLT_S:
                self._end_jolt()
            self._apply_regimes()
            is_changing = self.is_weighing or self._is_low or self._jolted_s < math.inf
            self._due_s = now_s if is_changing else math.inf

    def trim_wrench(self) -> Array:
        """What the model adds to the configured vehicle in a hover, but for the air and an
        announced payload: a force in the world frame, and a torque in the body's."""
        wrench = self._disturbance[WRENCH] - self._carried
        wrench[2] += self._weight_n * (1 - 1 / self._disturbance.item(THRUST_SCALE))
        return wrench

    def load(self) -> float:
        """The thrust that a hover takes, over the configured weight."""
        lifted = self._disturbance[WRENCH].item(2) / self._weight_n
        return max(1 - lifted, 0.5) / self._disturbance.item(THRUST_SCALE)

    def note_calm(self, is_touched: bool) -> None:
        """Keeps what has been learned, to go back to if something turns out to hold the vehicle."""
        kalman = self.filter
        if kalman.time_s < self._checkpoint_s + _CHECKPOINT_S:
            return
        self._checkpoint_s = kalman.time_s
        self._checkpoints.append(kalman.state.copy())
        if not (is_touched or self._payload.mass_kg):
            is_moving = math.hypot(*kalman.state[VELOCITY].tolist()) > _MANOEUVRE_M_S
            if is_moving and not self._manoeuvred_s:
                self._regimes.reset_covariance("lag", "delay", share=_AFTER_A_JOLT)
            self._manoeuvred_s += is_moving * _CHECKPOINT_S
            self._lessons.append((self._checkpoints[-1], kalman.uncertainty(), self._manoeuvred_s))

    def note_push(self) -> None:
        """The last checkpoint may be from after it began."""
        for kept in (self._checkpoints, self._lessons):
            if len(kept) > 1:
                kept.pop()

    def set_held(self, is_held: bool) -> None:
        """When something turns out to hold the vehicle, all that was learned from that is taken
        back, and put down to the external wrench."""
        self._is_held, state = is_held, self.filter.state
        if is_held and self._checkpoints:
            wrench = self.trim_wrench() + self.filter.wrenches()[1]
            gains = state[self._slots["gains"]].copy()
            state[self._parameters] = self._checkpoints[0][self._parameters]
            if self.failed:
                state[self._slots["gains"]] = gains
            self._disturbance[WRENCH] += wrench - self.trim_wrench() - self.filter.wrenches()[1]
        self._apply_regimes()

    def set_working(self, works: bool, is_touched: bool = False) -> None:
        """In contact that is meant, the wrench alone is learned, and quickly."""
        if is_touched:  # that began before it was meant
            self.set_held(True)
        self._works, self._due_s = works, -math.inf
        self.set_held(False)

    def set_payload(self, payload: Payload, external: Array, up_body: Array) -> None:
        """Puts the change into the model at once, but for what the `external` wrench shows of it
        already. One that is there from the start is weighed at lift-off, with the vehicle."""
        before, self._payload = self._payload, payload
        change = payload.wrench(up_body) - before.wrench(up_body)
        is_aloft = self.filter.airborne and not self._regime.is_checking and self._learns
        unseen = 1 - min(max(external[2] / change[2], 0.0), 1.0) if change[2] else 1.0
        # A load on a cable may lie on the ground for a while yet.
        if not is_aloft:
            self._carried = payload.wrench(up_body) * (not payload.cable_m)
            return
        if before.mass_kg and not self._carried.any():
            # It was announced on the ground. What `external` does not show of it is in the trim.
            weight = before.wrench(up_body)
            self._carried = weight * min(max(external[2] / weight[2], 0.0), 1.0)
        self._carried = self._carried + change
        platform, fixed_kg = self._platform, unseen * (payload.fixed_kg - before.fixed_kg)
        change = unseen * change + np.eye(6)[2] * fixed_kg * GRAVITY_M_S2
        agility = before.inertia_kg_m2(platform) / payload.inertia_kg_m2(platform)
        for state in (self.filter.state, self.filter.predicted, self.filter.usual):
            model = state[self._slots["disturbance"]]
            mass = 1 / model[THRUST_SCALE] + fixed_kg / platform.mass_kg
            model[THRUST_SCALE] = 1 / max(mass, 1 / THRUST_RANGE[1])
            model[WRENCH] += change
            model[TORQUE_SCALE] *= agility
        self._checkpoints.clear()

    def note_lifted(self, external: Array, up_body: Array) -> bool:
        """Whether a load that was announced on the ground has just come to hang on its cable."""
        if not self._payload.mass_kg or self._carried.any():
            return False
        weight = self._payload.wrench(up_body)
        if is_lifted := bool(external[2] / weight[2] > _LIFTED):
            self._carried = weight
        return is_lifted

    def explain(self, rotor: int, share: float, wrench: Array | float, is_verdict: bool) -> None:
        """Put all that has changed from the filter's `usual` down to this share of a rotor's
        thrust, and this wrench. Only a verdict makes the rest uncertain."""
        kalman, disturbance = self.filter, self._disturbance
        kalman.state[self._parameters] = kalman.usual[self._parameters]
        gains = kalman.state[self._slots["gains"]]
        gains[rotor] *= 1 - share
        disturbance[WRENCH] += wrench
        # What is common to the gains belongs to the scales.
        common = gains[gains > 0].mean() if gains.any() else 1.0
        gains /= common
        disturbance[THRUST_SCALE] *= common
        disturbance[TORQUE_SCALE] *= common
        # A hover shows only the product of these two, and a spin needs each.
        rolling, pitching, yawing = disturbance[TORQUE_SCALE].tolist()
        tilting = (rolling + pitching) / 2
        likely = min(max(yawing, tilting / _UNLIKE), tilting * _UNLIKE)
        disturbance[TORQUE_SCALE][2] = likely
        disturbance[ROTOR_INERTIA] *= yawing / likely
        kalman.reset_covariance(BODY_RATE)
        self._regimes.reset_covariance(*(("trim", "gains") if is_verdict else ("force", "torque")))
        self._jolted_s, self._is_changed = kalman.time_s, is_verdict

    def set_gain(self, rotor: int, gain: float) -> None:
        """For a rotor that has run down, or that is taken back."""
        for state in (self.filter.state, self.filter.usual):
            state[self._slots["gains"]][rotor] = gain
        if gain:
            self.explain(rotor, 0.0, 0.0, is_verdict=True)

    def _restart(self, now_s: float, lifts_off: bool) -> None:
        self._began_s = self._flown_from_s = now_s
        self._lifts_off = self._is_low = lifts_off
        self._is_unexcited = False
        self._jolted_s, self._due_s, self._manoeuvred_s = math.inf, -math.inf, 0.0
        self._is_held, self._works, self._checkpoint_s = False, False, -math.inf
        self._checkpoints: deque[Array] = deque(maxlen=2)
        self._lessons: deque[tuple[Array, Array, float]] = deque(maxlen=2)
        if not lifts_off:
            self._measured_s = None

    def _guess_delay(self) -> None:
        if self._guesses_delay:
            extra_s = self._guess_s if self._measured_s is None else max(self._measured_s, 0.0)
            self.filter.state[self._groups["delay"]] = extra_s

    def _follow_first_moments(self, elapsed_s: float) -> None:
        """The bounds on the inertia and the lag open up over a second such time."""
        kalman, noise, groups = self.filter, self.filter.noise, self._groups
        share, lag = min(max(elapsed_s / _FIRST_MOMENTS_S - 1, 0.0), 1.0), groups["lag"].start
        kalman.lowest[groups["inertia"]] = TORQUE_RANGE[0] ** share * _LEAST_TORQUE_SCALE ** (
            1 - share
        )
        kalman.highest[lag] = share * noise.highest[lag] + (1 - share) * math.log(_MOST_LAG)
        if kalman.airborne:
            wrench = slice(groups["force"].start - 1, groups["torque"].stop - 1)
            kalman.release_at_once(self._works)
            quicker = IN_CONTACT**2 if self._works else 1.0
            kalman.process_noise[wrench] = quicker * noise.in_flight[wrench]
            torque = slice(groups["torque"].start - 1, groups["torque"].stop - 1)
            left = self._lifts_off * max(1 - elapsed_s / (2 * _FIRST_MOMENTS_S), 0.0)
            extra = (left * self._ground_torque) ** 2 * noise.initial[torque]
            kalman.process_noise[torque] += extra
        is_guessed = not share and self._guesses_delay and self._measured_s is None
        if is_guessed and self._disturbance[TORQUE_SCALE][:2].max() > _LIGHT:
            kalman.state[groups["delay"]] = 0.0

    def _end_jolt(self) -> None:
        """A hover has shown the body's inertia, but hardly the rotors' drag. A spin that is slower
        than expected must be put down to the right one."""
        self._jolted_s, reset = math.inf, self._regimes.reset_covariance
        if not self._is_changed:
            return
        reset("inertia", "rotor_inertia", "rotor_air", "body_air", share=_AFTER_A_JOLT)
        reset("lag", "sag", "delay", share=_AFTER_A_JOLT)
        if self.spins and self.failed:
            reset("inertia", share=0.05)
            reset("rotor_inertia", share=0.35)
            reset("rotor_air")

    def _apply_regimes(self) -> None:
        regime, is_young = self._regime, self.filter.time_s < self._began_s + _FIRST_MOMENTS_S
        holds = {
            "weighing": self.is_weighing and not self._is_held,
            "first moments": is_young,
            "first moments in a hover": is_young and not self._lifts_off,
            "unexcited": self._is_unexcited,
            "ground effect": self._is_low,
            "held": self._is_held,
            "working": self._works,
            "descent": regime.is_sinking,
            "touchdown": regime.airborne and regime.may_touch_down and not regime.is_sinking,
            "jolt": self._jolted_s < math.inf,
            "spin": self.spins and not self.hover.is_provisional,
            "provisional spin": self.spins and self.hover.is_provisional,
        }
        active = frozenset(name for name, is_in in holds.items() if is_in)
        self._regimes.enter(active, self.hover.stopped)

    def fuse_readings(self, stamp_s: float, news: list[float]) -> list[float] | None:
        """Of the actuators, with NaN where there is no news. In flight, it returns each less its
        estimate, and leaves NaN for the rotors that have failed."""
        kalman = self.filter
        if not kalman.airborne:  # spinning up from rest is no first-order lag
            if self._spin_up:
                self._spin_up.add_readings(stamp_s, news)
            return None
        for rotor in self.failed:
            runs_down = kalman.state[self._slots["gains"].start + rotor] > 0
            if runs_down and abs(news[rotor]) > self._at_rest_rad_s[rotor]:
                self._free_speed(rotor)
            else:
                news[rotor] = math.nan
        if self.reversals.can_happen:
            for rotor in self.reversals.pausing(stamp_s, news):
                self._free_speed(rotor)
        residuals = kalman.fuse_actuators(stamp_s, news)
        for rotor in self.failed:
            news[rotor] = math.nan
        return residuals

    def hide_failed(self) -> None:
        """After a prediction: the plan must not count on a rotor that is running down."""
        for rotor in self.failed:
            self.filter.predicted[self._slots["gains"].start + rotor] = 0.0

    def speeds_and_gyro_bias(self) -> tuple[Array, Array]:
        state, slots = self.filter.state, self._slots
        return state[slots["speeds"]], state[slots["gyro_bias"]]

    def lessons(self) -> Callable[[Config], Config]:
        """What writes into a configuration all that free flight has shown by now."""
        if not self._lessons:
            return Config.with_estimates_given
        (state, uncertainty, manoeuvred_s), delay_s = self._lessons[0], self.filter.gyro_delay_s()
        if manoeuvred_s < _MANOEUVRE_S:
            uncertainty = uncertainty.copy()
            for group in ("inertia", "rotor_inertia", "rotor_air", "lag", "delay"):
                uncertainty[self._groups[group]] = 1.0
            uncertainty[self._slots["stamp_offset"]] = 1.0
        return lambda config: learned_config(config, self._slots, state, uncertainty, delay_s)

    def _free_speed(self, rotor: int) -> None:
        """Let its next reading set this rotor's speed, and teach nothing else."""
        index = self._slots["speeds"].start + rotor
        self.filter.reset_covariance(slice(index, index + 1), 10.0)
