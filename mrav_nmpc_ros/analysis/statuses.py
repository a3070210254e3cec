"""What the controller told of itself in a flight, at the rate of its status."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike


class StatusRow(NamedTuple):
    """The fields of `Statuses`, at one time."""

    times_s: float
    position_m: ArrayLike
    quaternion: ArrayLike
    velocity_m_s: ArrayLike
    body_rate_rad_s: ArrayLike
    saturation: ArrayLike
    disturbance_force_n: ArrayLike
    disturbance_torque_nm: ArrayLike
    external_force_n: ArrayLike
    external_torque_nm: ArrayLike
    motor_lag_scale: float
    solve_time_s: float
    latency_s: float
    plans_m: ArrayLike
    warnings: Sequence[str]
    failed_rotors: Sequence[str]
    contact: str
    innovations: Mapping[str, ArrayLike]
    test_ratios: Mapping[str, float]
    desired_force_n: ArrayLike = (np.nan,) * 3
    shapes: Sequence[Any] = ()
    true_wrench: ArrayLike = (np.nan,) * 6


@dataclass(frozen=True, eq=False)
class Statuses:
    """One row for each of `times_s`. What the source does not have is NaN, or empty."""

    times_s: Array
    #: The estimate. Its velocity and the forces are in the world frame.
    position_m: Array
    quaternion: Array
    velocity_m_s: Array
    body_rate_rad_s: Array
    saturation: Array
    disturbance_force_n: Array
    disturbance_torque_nm: Array
    external_force_n: Array
    external_torque_nm: Array
    motor_lag_scale: Array
    #: The longest since the row before.
    solve_time_s: Array
    latency_s: Array
    #: By row, node and axis. NaN where there was no plan.
    plans_m: Array
    warnings: Sequence[Sequence[str]]
    failed_rotors: Sequence[Sequence[str]]
    #: "free", "touched", "held" or "on_ground".
    contact: Sequence[str]
    #: By sensor: pose (m and then rad), gyro, accelerometer and rotor_state.
    innovations: Mapping[str, Array]
    #: By sensor. Over 1, a sample was beyond its gate.
    test_ratios: Mapping[str, Array]
    #: What the tool was asked to exert. A log has it only when it is replayed.
    desired_force_n: Array
    #: Only a simulation knows these: the `Shape`s of its world, and the external wrench.
    shapes: Sequence[Sequence[Any]]
    true_wrench: Array
    #: What `solve_time_s` is the time of.
    timed: str = "solve"

    @classmethod
    def of(cls, rows: Sequence[StatusRow], zero_s: float = 0.0) -> "Statuses":
        columns: dict[str, Any] = dict(zip(StatusRow._fields, zip(*rows, strict=True), strict=True))
        numbers = StatusRow._fields[: StatusRow._fields.index("plans_m")]
        for name in (*numbers, "desired_force_n", "true_wrench"):
            columns[name] = np.array(columns[name], dtype=float)
        columns["times_s"] -= zero_s
        plans_m = _padded(columns["plans_m"])
        nodes = plans_m.shape[1] // 3
        columns["plans_m"] = plans_m[:, : 3 * nodes].reshape(len(rows), nodes, 3)
        sensors = dict.fromkeys(name for row in rows for name in row.innovations)
        columns["innovations"] = {
            name: _padded([row.innovations.get(name, ()) for row in rows]) for name in sensors
        }
        columns["test_ratios"] = {
            name: np.array([row.test_ratios.get(name, np.nan) for row in rows]) for name in sensors
        }
        return cls(**columns)

    def tool_forces_n(self) -> Array:
        """Along the force that the tool was asked for: that force, the estimated one and the true
        one. NaN while none was asked for."""
        asked_n = np.linalg.norm(self.desired_force_n, axis=1, keepdims=True)
        along = self.desired_force_n / np.where(asked_n > 0, asked_n, np.nan)
        exerted_n = np.stack(
            [self.desired_force_n, -self.external_force_n, -self.true_wrench[:, :3]]
        )
        return (exerted_n * along).sum(axis=2).T

    def row_at(self, times_s: Array) -> np.ndarray:
        """The index of the newest row at each time."""
        return np.maximum(np.searchsorted(self.times_s, times_s + 1e-6) - 1, 0)


def _padded(rows: Sequence[ArrayLike]) -> Array:
    table = np.full((len(rows), max(map(np.size, rows))), np.nan)
    for target, row in zip(table, rows, strict=True):
        target[: np.size(row)] = np.ravel(row)
    return table
