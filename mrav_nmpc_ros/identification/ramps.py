"""The paper's test signal: ramps of growing slope about each set-point, with rests between."""

import math
from dataclasses import dataclass

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.model.actuators import Actuator

_SET_POINTS = 7
_SLOPES_PER_SECOND = np.arange(2.0, 31.0)  # in half-spans: 20 to 300 Hz/s for ±10 Hz
_PAPER_HALF_SPAN_HZ, _PAPER_TOP_HZ = 10.0, 102.0


@dataclass(frozen=True, eq=False)
class RampPlan:
    set_points_rad_s: Array
    half_span_rad_s: float
    slopes_rad_s2: Array
    rest_s: float

    def corners(self) -> tuple[Array, Array]:
        """The times and speeds between which the command is straight."""
        gentlest = self.slopes_rad_s2[0]
        durations_s, speeds = [0.0], [self.set_points_rad_s[0] - self.half_span_rad_s]

        def move(speed: float, slope: float, rest_s: float) -> None:
            durations_s.extend([abs(speed - speeds[-1]) / slope, rest_s])
            speeds.extend([speed, speed])

        for centre in self.set_points_rad_s:
            move(centre - self.half_span_rad_s, gentlest, 4 * self.rest_s)
            for slope in self.slopes_rad_s2:
                move(centre + self.half_span_rad_s, slope, self.rest_s)
                move(centre - self.half_span_rad_s, slope, self.rest_s)
        move(speeds[0], gentlest, self.rest_s)
        return np.cumsum(durations_s), np.array(speeds)


def plan_ramps(
    actuator: Actuator,
    set_points_hz: list[float] | None = None,
    half_span_hz: float | None = None,
    max_slope_hz_s: float | None = None,
) -> RampPlan:
    """The paper's plan for its 16 to 102 Hz, and that plan in proportion for other motors."""
    low_hz, top_hz = actuator.min_speed_rad_s / math.tau, actuator.max_speed_rad_s / math.tau
    scale = top_hz / _PAPER_TOP_HZ
    if half_span_hz is None:
        half_span_hz = min(_PAPER_HALF_SPAN_HZ * scale, (top_hz - low_hz) / 4)
    if max_slope_hz_s is None:
        max_slope_hz_s = _SLOPES_PER_SECOND[-1] * half_span_hz
    if not (half_span_hz > 0 and 3 <= max_slope_hz_s / half_span_hz <= 200):
        raise InputError(
            f"Ramps of ±{half_span_hz:g} Hz at up to {max_slope_hz_s:g} Hz/s cannot be played: "
            "the steepest must last between 10 ms and 0.67 s."
        )
    lowest_hz, highest_hz = low_hz + half_span_hz, top_hz - half_span_hz
    if set_points_hz is None:
        first_hz, last_hz = max(30 * scale, lowest_hz), min(90 * scale, highest_hz)
        set_points_hz = np.linspace(first_hz, last_hz, _SET_POINTS).tolist()
    for point_hz in set_points_hz:
        if not lowest_hz - 1e-6 <= point_hz <= highest_hz + 1e-6:
            raise InputError(
                f"Ramps about {point_hz:g} Hz leave speed_range, {low_hz:g} to {top_hz:g} Hz. "
                f"Choose set-points from {lowest_hz:g} to {highest_hz:g} Hz."
            )
    return RampPlan(
        np.unique(set_points_hz) * math.tau,
        half_span_hz * math.tau,
        _SLOPES_PER_SECOND / _SLOPES_PER_SECOND[-1] * max_slope_hz_s * math.tau,
        rest_s=min(max(0.5, 10 * actuator.time_constant_s), 3.0),
    )
