"""Builds the record of a flight that is simulated or replayed, cycle by cycle."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis.journal import Journal
from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.analysis.statuses import Statuses
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.flight.autopilot import Autopilot
from mrav_nmpc_ros.flight.outputs import Command, Mode, Status
from mrav_nmpc_ros.parameters.config import Config

_RECORD_HZ = 100.0
_ROWS_PER_STATUS = 4


class Recorder:
    """If it `is_detailed`, each row has a status, which slows a simulation down."""

    def __init__(self, config: Config, is_detailed: bool = False) -> None:
        self.journal = Journal.of(config)
        #: Time, mode and reason.
        self.events: list[tuple[float, str, str]] = []
        self._cycles_per_row = max(1, math.floor(config["controller.rate"] / _RECORD_HZ))
        self._rows_per_status = 1 if is_detailed else _ROWS_PER_STATUS
        self._rows: list[Array] = []
        self._modes: list[str] = []
        self._departures: list[str] = []
        self._statuses: list[dict[str, Any]] = []
        self._told: tuple[Mode, str | None] = Mode.DISARMED, None
        self._longest_s = 0.0

    def add_event(self, time_s: float, status: Status) -> None:
        """If its mode or its reason is new."""
        mode, reason = self._told
        if status.mode is not mode or reason not in (None, status.reason):
            self._told = status.mode, status.reason
            self.events.append((time_s, status.mode.value, status.reason))

    def is_due(self, cycle: int, took_s: float) -> bool:
        """Whether this cycle, which took so long, gets a row."""
        self._longest_s = max(self._longest_s, took_s)
        return cycle % self._cycles_per_row == 0

    def add_row(
        self,
        time_s: float,
        pilot: Autopilot,
        command: Command,
        latency_s: float,
        vehicle: Sequence[Array],
        status: Status | None = None,
    ) -> Status | None:
        """`vehicle` is its position, quaternion, rotor speeds and servo angles. `status` is the
        pilot's, if the caller has it already."""
        if len(self._rows) % self._rows_per_status == 0:
            status = status or pilot.status()
            self._add_status(time_s, status, latency_s)
            self.add_event(time_s, status)
        trace = status.trace if status else pilot.trace()
        self._modes.append(pilot.mode.value)  # a guard may have changed it since the command
        self._departures.append(trace.departure)
        self._rows.append(
            np.concatenate(
                [
                    [time_s],
                    *vehicle[:2],
                    trace.reference_position_m,
                    trace.reference_quaternion,
                    trace.desired_position_m,
                    trace.desired_quaternion,
                    command.rotor_speeds,
                    *vehicle[2:],
                    trace.force_rates,
                    trace.lowest_force_rates,
                    trace.highest_force_rates,
                    [trace.slack_n],
                ]
            )
        )
        return status

    def add_world(self, shapes: Sequence[Any], true_wrench: Array) -> None:
        """To the last status."""
        self._statuses[-1].update(shapes=shapes, true_wrench=true_wrench)

    def record(self, config: Config, zero_s: float, source: str = "simulation") -> Record:
        n, servos = len(config.platform.rotors), len(config.platform.servos)
        widths = [1, 3, 4, 3, 4, 3, 4, n, n, servos, n, n, n]
        times, *columns, slack = np.split(np.array(self._rows), np.cumsum(widths), axis=1)
        events = [(time_s - zero_s, mode, reason) for time_s, mode, reason in self.events]
        times_s, modes = times[:, 0] - zero_s, np.array(self._modes)
        rest: list[Any] = [*columns, slack[:, 0], np.array(self._departures, object), events]
        record = Record(config, source, times_s, modes, *rest)
        statuses = replace(Statuses.of(self._statuses, zero_s), timed="cycle")
        journal = self.journal.counted_from(zero_s)
        return replace(record, statuses=statuses, journal=journal).above_the_floor()

    def _add_status(self, time_s: float, status: Status, latency_s: float) -> None:
        row = {name: v for name, v in vars(status).items() if name in Statuses.__annotations__}
        row |= {
            "times_s": time_s,
            "solve_time_s": self._longest_s,
            "latency_s": latency_s,
            "plans_m": status.predicted_path_m,
            "contact": str(status.contact),
            "innovations": {name: each.innovation for name, each in status.inputs.items()},
            "test_ratios": {name: each.test_ratio for name, each in status.inputs.items()},
        }
        self._statuses.append(row)
        self._longest_s = 0.0
