"""Which rotors work: acts on what the rotor watch finds, in the filter and for the plan."""

import math
from dataclasses import replace

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.diagnosis.findings import Suspect
from mrav_nmpc_ros.diagnosis.rotors.chip_watch import ChipWatch
from mrav_nmpc_ros.diagnosis.rotors.retest import Retest
from mrav_nmpc_ros.diagnosis.rotors.watch import Loss, RotorWatch
from mrav_nmpc_ros.estimation.learning import Learning
from mrav_nmpc_ros.estimation.process import BODY_RATE
from mrav_nmpc_ros.model.damage import Hovers, without_idlers
from mrav_nmpc_ros.model.dynamics import ROTOR_INERTIA, TORQUE
from mrav_nmpc_ros.parameters.config import Config

# While a spin builds up, the rotors' momentum cancels the body's, and their difference decides
# which way a roll precesses. A plan that counts on too little of it feeds the roll, and too much
# does little harm. A hover shows it only roughly, so it starts this many times as large.
_MORE_MOMENTUM = 1.45


class RotorHealth:
    def __init__(self, config: Config, learning: Learning) -> None:
        self._platform = platform = config.platform
        self._learning, self._hovers = learning, Hovers(platform)
        self._filter = kalman = learning.filter
        hovers = [self._hovers.without((rotor,), 1.0) for rotor in range(len(platform.rotors))]
        idlers = [hover.quick_idlers for hover in hovers]
        rate_hz = config["controller.rate"]
        self._watch = RotorWatch(platform, learning, rate_hz, idlers)
        self._retest = Retest(platform, kalman, self._watch.witnesses)
        self._chips = ChipWatch(platform, kalman, [hover.flies for hover in hovers])
        self._may_watch: bool = config["flight.detect_rotor_failure"]
        self.start_flight()

    def start_flight(self) -> None:
        self.failed: tuple[int, ...] = ()
        self.weakened: tuple[int, ...] = ()
        self.suspect: Suspect | None = None
        self._chips_found = 0
        self.retested: Suspect | None = None
        self.idlers: tuple[int, ...] = ()
        self._retest.restart(math.inf)
        self.hover, self.spins = self._hovers.whole, False
        self._is_watching, self.due_s = False, -math.inf
        self._chips.restart(is_as_configured=True)
        self._learning.fly_without((), self.hover)

    @property
    def _must_spin(self) -> bool:
        """For good, and not only for a trial."""
        return self.spins and bool(self.failed)

    def interrupt(self) -> None:
        """The estimate has leapt, which is no evidence about a rotor. A probe goes by the gyro, so
        it carries on: a loss shows only once."""
        if not self.suspect:
            self._is_watching, self.due_s = False, -math.inf

    def add_command(self, command: Array) -> None:
        self._watch.escs.commands.append(command.tolist())

    def add_readings(self, stamp_s: float, news: list[float], residuals: list[float]) -> None:
        if self._is_watching:
            self._watch.escs.add(stamp_s, news, residuals, self._must_spin)
            if self._watch.escs.any_is_slow:
                self.due_s = -math.inf

    def is_calm(self) -> bool:
        watch = self._watch
        return not (self.hover.stopped or watch.is_jolted()) and watch.rest_s > 0

    def is_due(self, now_s: float) -> bool:
        return self._may_watch and (now_s >= self.due_s or self._watch.is_jolted())

    def update(self, now_s: float, is_free: bool, is_rough: bool, works: bool) -> bool:
        """When it is due. `is_rough` says that the residual cannot be trusted by itself. Returns
        whether it has come to a verdict, and revised the filter's model for good."""
        watch, time_s, self._has_acted = self._watch, self._filter.time_s, False
        before = self.failed, self._chips_found
        # In a spin the model is too rough, and a second loss would leave little to save.
        needs_esc = is_rough or self._must_spin or bool(self.retested)
        if is_free != self._is_watching or (is_rough and (self.suspect or self.retested)):
            self._is_watching = is_free
            watch.restart(time_s)
            self._retest.restart(time_s)
            if self.suspect:
                self._act_on(Loss(self.suspect.rotor, 0.0), time_s)
        elif self.retested and self.retested.probed_s > 0:  # `usual` must not follow the pulse
            self._retest_failed(time_s)
        elif is_free and (loss := watch.loss(time_s, needs_esc)):
            self._act_on(loss, time_s)
        elif is_free and not (needs_esc or watch.suspect) and (chip := self._chips.chip(time_s)):
            self._filter.usual[:] = chip.state
            self._chips_found += 1
            self._act_on(Loss(chip.rotor, chip.share), time_s)
        elif is_free and self.failed and not (is_rough or watch.suspect):
            self._retest_failed(time_s)
        self.suspect, self.retested = watch.suspect, self._retest.suspect(time_s)
        if is_free and watch.rest_s and not self._has_acted:
            self._hovers.work_ahead(self.failed, self._learning.load())
        if is_rough or works:  # what a hand teaches the filter is no chip
            self._chips.forget_recent()
        self.due_s = now_s if self.retested else now_s + watch.rest_s
        if not self.suspect:
            self.idlers = watch.to_brake
        if self.spins or self.hover.is_slowing:
            rate_rad_s = float(self._filter.state[BODY_RATE] @ self.hover.up_body)
            self.hover = self.hover.seen_spinning(rate_rad_s)
        if self.hover.is_provisional != bool(self.suspect):
            self.hover = replace(self.hover, is_provisional=bool(self.suspect))
        if self._has_acted or self.hover is not self._learning.hover:
            self._learning.fly_without(self.failed, self.hover)
        return (self.failed, self._chips_found) != before

    def _retest_failed(self, time_s: float) -> None:
        if self.retested:
            self._learning.set_gain(self.retested.rotor, 0.0)
        if (rotor := self._retest.working_rotor(time_s, self.failed)) is None:
            return
        self.failed, self._has_acted = tuple(r for r in self.failed if r != rotor), True
        self._learning.set_gain(rotor, 1.0)
        hover = self._hovers.without(self.failed, self._learning.load())
        self.hover, self.spins = replace(hover, seen_rad_s=self.hover.seen_rad_s), hover.spins
        self._restart_tests(time_s)

    def _restart_tests(self, time_s: float) -> None:
        self._watch.restart(time_s)
        self._retest.restart(time_s)
        self._chips.restart()

    def _act_on(self, loss: Loss, time_s: float) -> None:
        kalman, suspect, self._has_acted = self._filter, self._watch.suspect, True
        is_verdict = bool(loss.share) and not suspect
        # One that runs down still gives what its speed says, for a while.
        self._learning.explain(
            loss.rotor, 0.0 if loss.speed_rad_s else loss.share, loss.wrench, is_verdict
        )
        if is_verdict:
            if loss.share == 1:
                self.failed += (loss.rotor,)
                kalman.state[kalman.slots["speeds"]][loss.rotor] = loss.speed_rad_s
            elif loss.rotor not in self.weakened:
                self.weakened += (loss.rotor,)
            self._restart_tests(time_s)
        without = (*self.failed, suspect.rotor) if suspect else self.failed
        if without != self.hover.stopped:
            load = self._learning.load()
            self.hover = self._hovers.without(without, load)
            self.spins, self.idlers = self.hover.spins, self.hover.quick_idlers
        if self.spins and not (suspect or self.hover.spare):  # a suspect may yet be cleared
            torque_nm = kalman.state[kalman.slots["disturbance"]][TORQUE]
            self.hover = without_idlers(self._platform, self.hover, torque_nm)
        if self.spins and loss.share == 1:
            kalman.state[kalman.slots["disturbance"]][ROTOR_INERTIA] *= _MORE_MOMENTUM
