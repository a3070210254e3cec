"""What the controller told of itself in a flight, at the rate of its status."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike

#: For the fields that not every source has.
_UNKNOWN = {"desired_force_n": (np.nan,) * 3, "shapes": (), "true_wrench": (np.nan,) * 6}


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
    def of(cls, rows: Sequence[Mapping[str, Any]], zero_s: float = 0.0) -> "Statuses":
        """Each row has the values of the fields at one time, by name."""
        columns: dict[str, Any] = {name: [value] * len(rows) for name, value in _UNKNOWN.items()}
        columns |= {name: [row[name] for row in rows] for name in rows[0]}
        plans_m = _padded(columns.pop("plans_m"))
        for name in columns.keys() & {each.name for each in fields(cls) if each.type is Array}:
            columns[name] = np.array(columns[name], dtype=float)
        columns["times_s"] -= zero_s
        nodes = plans_m.shape[1] // 3
        columns["plans_m"] = plans_m[:, : 3 * nodes].reshape(len(rows), nodes, 3)
        innovations, ratios = columns["innovations"], columns["test_ratios"]
        sensors = dict.fromkeys(name for row in ratios for name in row)
        columns["innovations"] = {s: _padded([r.get(s, ()) for r in innovations]) for s in sensors}
        columns["test_ratios"] = {s: np.array([r.get(s, np.nan) for r in ratios]) for s in sensors}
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
    flat = list(map(np.ravel, rows))
    sizes = np.array(list(map(len, flat)))
    table = np.full((len(rows), sizes.max()), np.nan)
    table[np.arange(sizes.max()) < sizes[:, None]] = np.concatenate(flat)
    return table
