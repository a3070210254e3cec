"""The report's plots over time, as plain data. `viewer/charts.js` draws them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from mrav_nmpc_ros.analysis.metrics import FLYING, measured_rows
from mrav_nmpc_ros.analysis.plots import COLOURS, span_of
from mrav_nmpc_ros.analysis.record import Record
from mrav_nmpc_ros.analysis.statuses import Statuses
from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.model.rotations import to_euler

_FASTEST_M_S = 200.0  # more is a step of the reference
#: A title, a unit, the sensor, and its first column.
_INNOVATIONS = (
    ("Position", "m", "pose", 0),
    ("Attitude", "rad", "pose", 3),
    ("Gyro", "rad/s", "gyro", 0),
    ("Accelerometer", "m/s²", "accelerometer", 0),
    ("Rotor speed", "rad/s", "rotor_state", 0),
)


@dataclass(frozen=True, eq=False)
class Line:
    #: Lines of one name are shown and hidden together.
    name: str
    times_s: Array
    values: Array
    colour: str
    #: What a dotted line is, such as "asked". Empty for a solid line.
    role: str


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    unit: str
    lines: list[Line]
    bounds: list[float] = field(default_factory=list)
    #: Of the vertical axis, while the whole flight is shown.
    span: tuple[float, float] | None = None
    is_logarithmic: bool = False


def charts_of(record: Record) -> list[Chart]:
    charts = [*_motion(record), *_rotors(record)]
    if record.statuses:
        measured = record.statuses.row_at(record.times_s[measured_rows(record)])
        charts += _controller(record.statuses, measured)
        charts += _sensors(record, record.statuses, measured)
    return [chart for chart in charts if chart.lines]


def _lines(times_s: Array, names: Sequence[str], values: Array, role: str = "") -> list[Line]:
    """A line for each column that has any value."""
    return [
        Line(name, times_s, column, COLOURS[index % len(COLOURS)], role)
        for index, (name, column) in enumerate(zip(names, values.T, strict=False))
        if np.isfinite(column).any()
    ]


def _bounds(*values: ArrayLike) -> list[float]:
    return np.unique(np.concatenate([np.ravel(value) for value in values])).tolist()


def _motion(record: Record) -> Iterator[Chart]:
    t = record.times_s
    # With the rotors off, nothing is asked for, and the record has the estimate in its place.
    in_flight = np.where(np.isin(record.modes, FLYING), 1.0, np.nan)[:, None]
    errors_mm = 1e3 * record.position_error_m * in_flight
    span_mm = span_of(errors_mm[measured_rows(record)])
    yield Chart("Position error", "mm", _lines(t, "xyz", errors_mm), span=span_mm)
    asked = _lines(t, "xyz", record.desired_position_m * in_flight, "asked")
    yield Chart("Position", "m", _lines(t, "xyz", record.position_m) + asked)
    if statuses := record.statuses:
        asked_m_s = np.diff(record.desired_position_m, axis=0) / np.diff(t).clip(1e-9)[:, None]
        is_step = (np.abs(asked_m_s) > _FASTEST_M_S).any(axis=1)
        asked_m_s[is_step | (record.modes[1:] != "track") | (record.modes[:-1] != "track")] = np.nan
        lines = _lines(statuses.times_s, "xyz", statuses.velocity_m_s)
        lines += _lines((t[1:] + t[:-1]) / 2, "xyz", asked_m_s, "asked")
        yield Chart("Estimated velocity", "m/s", lines)
    names = "roll", "pitch", "yaw"
    asked = _lines(t, names, np.degrees(to_euler(record.desired_quaternion)) * in_flight, "asked")
    yield Chart("Attitude", "°", _lines(t, names, np.degrees(to_euler(record.quaternion))) + asked)


def _rotors(record: Record) -> Iterator[Chart]:
    platform, t = record.config.platform, record.times_s
    actuators, names = platform.actuators, [rotor.name for rotor in platform.rotors]
    forces = _lines(t, names, actuators.force(record.known_speeds_rad_s))
    yield Chart("Rotor force", "N", forces, _bounds(actuators.min_force_n, actuators.max_force_n))
    yield Chart(
        "Rotor speed",
        "Hz",
        _lines(t, names, record.speeds_rad_s / math.tau)
        + _lines(t, names, record.commanded_rad_s / math.tau, "commanded"),
        _bounds(actuators.min_speed_rad_s / math.tau, actuators.max_speed_rad_s / math.tau),
    )
    bounds = _lines(t, names, record.lowest_force_rates, "lowest")
    bounds += _lines(t, names, record.highest_force_rates, "highest")
    yield Chart("Force rate", "N/s", _lines(t, names, record.force_rates) + bounds)
    if platform.servos:
        angles = _lines(t, [s.name for s in platform.servos], np.degrees(record.tilt_angles_rad))
        yield Chart("Servo angle", "°", angles, _bounds(np.degrees(platform.servo_range_rad)))


def _controller(statuses: Statuses, measured: np.ndarray) -> Iterator[Chart]:
    t = statuses.times_s
    yield Chart(
        "Force of the tool",
        "N",
        _lines(t, ["asked", "estimated", "true"], statuses.tool_forces_n()),
    )
    true_n, true_nm = np.hsplit(statuses.true_wrench, 2)
    for title, unit, values, truth in (
        ("External force, world frame", "N", statuses.external_force_n, true_n),
        ("External torque, body frame", "N·m", statuses.external_torque_nm, true_nm),
    ):
        lines = _lines(t, "xyz", values) + _lines(t, "xyz", truth, "true")
        yield Chart(title, unit, lines, span=span_of(np.hstack([values, truth])[measured]))
    for title, unit, values in (
        ("Force beyond the model, world frame", "N", statuses.disturbance_force_n),
        ("Torque beyond the model, body frame", "N·m", statuses.disturbance_torque_nm),
    ):
        yield Chart(title, unit, _lines(t, "xyz", values), span=span_of(values[measured]))
    lag = _lines(t, ["lag"], statuses.motor_lag_scale[:, None])
    yield Chart("Learned motor lag over the configured one", "", lag)
    # Before the first sample, there is none to be late.
    latency_s = np.where(np.abs(statuses.latency_s) < 10, statuses.latency_s, np.nan)
    times_ms = 1e3 * np.column_stack([statuses.solve_time_s, latency_s])
    if statuses.solve_time_s.any():  # nothing is timed on simulated time
        lines = _lines(t, [statuses.timed, "latency"], times_ms)
        yield Chart(f"Longest {statuses.timed}, and latency from sample to command", "ms", lines)


def _sensors(record: Record, statuses: Statuses, measured: np.ndarray) -> Iterator[Chart]:
    t, ratios = statuses.times_s, statuses.test_ratios
    if not ratios:  # a log from before they were recorded
        return
    lines = _lines(t, list(ratios), np.column_stack(list(ratios.values())))
    yield Chart("Test ratio of each sensor", "", lines, [1.0], is_logarithmic=True)
    rotors = [rotor.name for rotor in record.config.platform.rotors]
    for title, unit, sensor, first in _INNOVATIONS:
        if (values := statuses.innovations.get(sensor)) is not None:
            names = rotors if sensor == "rotor_state" else "xyz"
            values = values[:, first : first + len(names)]
            lines = _lines(t, names, values)
            yield Chart(f"{title} innovation", unit, lines, span=span_of(values[measured]))
