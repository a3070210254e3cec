"""Builds the record of a simulated flight."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mrav_nmpc_ros.analysis.floor import above_the_floor
from mrav_nmpc_ros.analysis.journal import Goal, Journal
from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.analysis.statuses import Statuses, StatusRow
from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.flight.autopilot import Autopilot
from mrav_nmpc_ros.flight.outputs import Command, Status
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation.plant import Plant
from mrav_nmpc_ros.simulation.scenario import Scenario

_RECORD_HZ = 100.0
_ROWS_PER_STATUS = 4


class Recorder:
    def __init__(self, config: Config) -> None:
        self.journal = Journal.of(config)
        #: Time, mode and reason.
        self.events: list[tuple[float, str, str]] = []
        self._cycles_per_row = max(1, math.floor(config["controller.rate"] / _RECORD_HZ))
        self._rows: list[Array] = []
        self._modes: list[str] = []
        self._departures: list[str] = []
        self._statuses: list[StatusRow] = []
        self._longest_s = 0.0

    def add_cycle(
        self,
        cycle: int,
        plant: Plant,
        pilot: Autopilot,
        command: Command,
        took_s: float,
        latency_s: float,
    ) -> None:
        self._longest_s = max(self._longest_s, took_s)
        if cycle % self._cycles_per_row:
            return
        if len(self._rows) % _ROWS_PER_STATUS:
            trace = pilot.trace()
        else:
            status = pilot.status()
            self._add_status(plant.time_s, status, latency_s)
            trace = status.trace
        self._modes.append(command.mode.value)
        self._departures.append(trace.departure)
        self._rows.append(
            np.concatenate(
                [
                    [plant.time_s],
                    plant.body.position_m,
                    plant.body.quaternion,
                    trace.reference_position_m,
                    trace.reference_quaternion,
                    trace.desired_position_m,
                    trace.desired_quaternion,
                    command.rotor_speeds,
                    plant.motors.speeds_rad_s,
                    plant.motors.angles_rad,
                    trace.force_rates,
                    trace.lowest_force_rates,
                    trace.highest_force_rates,
                    [trace.slack_n],
                ]
            )
        )

    def record(self, config: Config, zero_s: float) -> Record:
        n, servos = len(config.platform.rotors), len(config.platform.servos)
        widths = [1, 3, 4, 3, 4, 3, 4, n, n, servos, n, n, n]
        times, *columns, slack = np.split(np.array(self._rows), np.cumsum(widths), axis=1)
        events = [(time_s - zero_s, mode, reason) for time_s, mode, reason in self.events]
        times_s, modes = times[:, 0] - zero_s, np.array(self._modes)
        rest: list[Any] = [*columns, slack[:, 0], np.array(self._departures, object), events]
        record = Record(config, "simulation", times_s, modes, *rest)
        statuses = replace(Statuses.of(self._statuses, zero_s), timed="cycle")
        journal = self.journal.counted_from(zero_s)
        return above_the_floor(replace(record, statuses=statuses, journal=journal))

    def _add_status(self, time_s: float, status: Status, latency_s: float) -> None:
        self._statuses.append(
            StatusRow(
                time_s,
                status.position_m,
                status.quaternion,
                status.velocity_m_s,
                status.body_rate_rad_s,
                status.saturation,
                np.array(status.disturbance_force_n),
                np.array(status.disturbance_torque_nm),
                np.array(getattr(status, "external_force_n", np.full(3, np.nan))),
                np.array(getattr(status, "external_torque_nm", np.full(3, np.nan))),
                status.motor_lag_scale,
                self._longest_s,
                latency_s,
                status.predicted_path_m,
                status.warnings,
                status.failed_rotors,
                str(getattr(status, "contact", "")),
                {name: source.innovation for name, source in status.inputs.items()},
                {name: source.test_ratio for name, source in status.inputs.items()},
            )
        )
        self._longest_s = 0.0


def with_goals(record: Record, scenario: Scenario) -> Record:
    """A scenario's goals count from where the vehicle held when the reference started."""
    origin_m = record.desired_position_m[max(int(record.times_s.searchsorted(1e-6)) - 1, 0)]
    goals = [
        Goal(event.at, tuple((origin_m + event.goal).tolist()), "scenario")
        for event in scenario.events
        if event.goal and event.at <= record.times_s[-1]
    ]
    return replace(record, journal=replace(record.journal, goals=goals))
