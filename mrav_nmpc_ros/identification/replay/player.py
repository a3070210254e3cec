"""Makes a flight's calls to a new `Autopilot`, and records what it makes of them."""

import contextlib
import math
import time
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from mrav_nmpc_ros.analysis.calls import METHODS, Call, spoil_plan
from mrav_nmpc_ros.analysis.ending import judge_ending
from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.errors import CommandRefused, InputError
from mrav_nmpc_ros.flight.autopilot import Autopilot
from mrav_nmpc_ros.flight.outputs import Command, Mode
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation.recorder import Recorder

_LONGEST_CYCLE_S = 0.5  # more is a jump of the clock


@dataclass(frozen=True, eq=False)
class Replay:
    #: Its poses are the replay's estimates, and its commands those that were really sent.
    record: Record
    #: The most that one of its own commands differed from the one that was sent.
    command_difference_rad_s: float


class Player:
    def __init__(self, config: Config) -> None:
        self._timer_s = deque([0.0])
        self.restart(config)
        self._recorder = Recorder(config, is_detailed=True)
        self._period_s = 1 / config["controller.rate"]
        self._cycles, self._took_s, self._difference_rad_s = 0, 0.0, 0.0
        self._now = self._time_s = self._first_s = math.nan
        self._command: Command | None = None
        self._mode = Mode.DISARMED
        self._speeds_rad_s = np.full(len(config.platform.rotors), np.nan)
        #: Why the last command was refused.
        self.refusal = ""

    def restart(self, config: Config) -> None:
        self.pilot = Autopilot(config, self._timer)

    def play(self, call: Call) -> bool:
        """Returns whether the autopilot took it. One that was refused in flight is so again."""
        self._timer_s = deque(call.timer_s) or self._timer_s
        values, started_s = [*call.arguments, *call.keywords.values()], time.perf_counter()
        try:
            if call.method == spoil_plan.__name__:
                spoil_plan(self.pilot)
            elif call.method in METHODS:
                result = getattr(self.pilot, call.method)(*call.arguments, **call.keywords)
        except (CommandRefused, InputError) as refusal:
            self.refusal = str(refusal)
            return False
        if call.method == "step":
            self._command, self._took_s = result, time.perf_counter() - started_s
            self._advance(values[0])
        elif call.method == "on_rotor_commands" and self._command:
            self._record(self._command, np.array(values[1], dtype=float))
        elif call.method == "on_rotor_speeds":
            with contextlib.suppress(ValueError, TypeError):  # the autopilot counts a bad sample
                self._speeds_rad_s[:] = values[1]
        elif call.method == "set_parameters":
            self._recorder.journal.set(self._time_s, values[0], "log")
        return True

    def result(self, zero_s: float | None = None) -> Replay:
        """Its times count from `zero_s` on the flight's clock, or else from the first cycle."""
        if self._cycles * self._period_s < 0.1:
            raise InputError("The log is too short to replay.")
        zero_s = self._first_s if zero_s is None else zero_s
        record = self._recorder.record(self.pilot.config, zero_s, "replay")
        events = record.events or [(0.0, Mode.DISARMED.value, self.refusal or "not armed yet")]
        ending = judge_ending(record.times_s, record.position_m[:, 2], record.tilt_deg, events)
        record = replace(record, events=events, ending=ending)
        return Replay(record, self._difference_rad_s)

    def _timer(self) -> float:
        """As the flight's timer read, so that a solve that was late then is late now."""
        return self._timer_s.popleft() if len(self._timer_s) > 1 else self._timer_s[0]

    def _advance(self, now: float) -> None:
        if not self._cycles:
            self._time_s = self._first_s = now
        else:
            passed_s = now - self._now
            self._time_s += passed_s if 0 <= passed_s < _LONGEST_CYCLE_S else self._period_s
        self._now, self._cycles = now, self._cycles + 1

    def _record(self, own: Command, sent_rad_s: np.ndarray) -> None:
        self._command = None
        difference_rad_s = float(np.abs(own.rotor_speeds - sent_rad_s).max())
        self._difference_rad_s = max(self._difference_rad_s, difference_rad_s)
        if own.mode is not self._mode:
            self._mode = own.mode
            self._recorder.add_event(self._time_s, self.pilot.status())
        if self._recorder.is_due(self._cycles, self._took_s):
            s, sent = self.pilot.status(), replace(own, rotor_speeds=sent_rad_s)
            vehicle = s.position_m, s.quaternion, self._speeds_rad_s, s.tilt_angles_rad
            self._recorder.add_row(self._time_s, self.pilot, sent, math.nan, vehicle, s)
