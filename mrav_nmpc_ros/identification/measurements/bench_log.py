"""One rotor's command and measured speed, from a table or a flight log, and the moves in it."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from mrav_nmpc_ros.analysis.log_file import is_log, read_log
from mrav_nmpc_ros.analysis.log_topics import rotor_table
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.files.table import MAX_MEASURED_ROWS, Table, read_table
from mrav_nmpc_ros.identification.measurements.motors import keep_one_motor
from mrav_nmpc_ros.identification.measurements.signals import Series
from mrav_nmpc_ros.identification.measurements.speed_columns import (
    COMMANDED,
    SpeedOptions,
    measured_speed,
    speed_candidates,
    speeds_rad_s,
    throttle_column,
)

_SHORTEST_REST_S = 0.1
_FEWEST_SAMPLES = 20
_STRAIGHT = 0.25  # of a ramp's duration: how early or late its command may be on the way


@dataclass(frozen=True, eq=False)
class BenchLog:
    #: A speed in rad/s, or else a throttle in any unit.
    command: Series
    commands_speed: bool
    speed: Series
    table: Table | None = None
    #: Which of the vehicle's rotors it is, if the log tells.
    rotor: int | None = None


@dataclass(frozen=True)
class Move:
    """The command's way from one rest to the next. A step takes no time."""

    before: float
    after: float
    start_s: float
    duration_s: float
    #: When the rest before it began, and when the one after it ends.
    from_s: float
    until_s: float

    @property
    def slope(self) -> float:
        return (self.after - self.before) / self.duration_s


def read_bench_log(path: Path, options: SpeedOptions) -> BenchLog:
    log = (
        _from_log(path)
        if is_log(path)
        else _from_table(read_table(path, MAX_MEASURED_ROWS), options)
    )
    if min(len(log.command), len(log.speed)) < _FEWEST_SAMPLES:
        raise InputError(
            f"{path} has {len(log.command)} commands and {len(log.speed)} speeds with a time: too "
            "few. A table with one row for each level suits `identify thrust`."
        )
    return log


def find_moves(command: Series) -> list[Move]:
    times_s, values = command.times_s, command.values[:, 0]
    changes = np.flatnonzero(np.abs(np.diff(values)) > 1e-6 * np.ptp(values))
    # The first and the last sample of each stretch of one value.
    firsts = np.append(0, changes + 1)
    lasts = np.append(changes, len(values) - 1)
    is_rest = times_s[lasts] - times_s[firsts] >= _SHORTEST_REST_S
    rests = list(zip(firsts[is_rest], lasts[is_rest], strict=True))
    moves = []
    for (began, left), (arrived, ended) in pairwise(rests):
        before, after = values[left], values[arrived]
        between = slice(left + 1, arrived)
        if before == after:
            continue
        start_s, duration_s = times_s[left], 0.0
        shares = (values[between] - before) / (after - before)
        if len(shares) > 1 and np.ptp(shares):
            duration_s, offset_s = np.polyfit(shares, times_s[between] - start_s, 1)
            bends_s = times_s[between] - start_s - offset_s - duration_s * shares
            if np.abs(bends_s).max() > _STRAIGHT * duration_s:
                continue  # neither a step nor a straight ramp
            start_s += offset_s
        moves.append(Move(before, after, start_s, duration_s, times_s[began], times_s[ended]))
    return moves


def _from_table(table: Table, options: SpeedOptions) -> BenchLog:
    if (time := table.find_time()) is None:
        raise table.lacks("column of time")
    keep_one_motor(table, options.column)
    times_s = table.times_s(time)
    speed = Series.of(times_s, measured_speed(table, options)[1])
    commanded = [column for column in speed_candidates(table) if COMMANDED.search(column.key)]
    if len(commanded) > 1:
        raise table.error(f"it has {commanded[0]} and {commanded[1]}. Keep one rotor's columns.")
    if commanded:
        command = Series.of(times_s, speeds_rad_s(table, commanded[0], options))
        return BenchLog(command, commands_speed=True, speed=speed, table=table)
    if (throttle := throttle_column(table)) is None:
        raise table.lacks("column of commanded speed or of throttle")
    command = Series.of(times_s, table.numbers([throttle]))
    return BenchLog(command, commands_speed=False, speed=speed, table=table)


def _from_log(path: Path) -> BenchLog:
    topics = read_log(path, ("rotor_command", "rotor_state")).topics
    if len(topics) < 2:
        raise InputError(f"{path} needs messages on both rotor_command and rotor_state.")
    commands, states = rotor_table(topics["rotor_command"]), rotor_table(topics["rotor_state"])
    moved = np.flatnonzero(np.nan_to_num(commands[:, 1:]).any(axis=0))
    if len(moved) != 1 or commands.shape[1] != states.shape[1]:
        raise InputError(f"{path} commands {len(moved)} rotors. A bench run commands one.")
    command = Series.of(commands[:, 0], commands[:, 1 + moved])
    speed = Series.of(states[:, 0], states[:, 1 + moved])
    return BenchLog(command, commands_speed=True, speed=speed, rotor=int(moved[0]))
