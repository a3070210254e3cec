"""The throttle that a rotor speed takes, from a thrust stand."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.files.columns import Column
from mrav_nmpc_ros.files.table import Table
from mrav_nmpc_ros.identification.measurements.signals import Mask, deviation

_DEGREE = 2
_POINTS = 9
_SAGGED = 0.995  # of top speed


@dataclass(frozen=True, eq=False)
class ThrottleCurve:
    column: str
    #: Throttle, in the column's own unit, is the sum of `polynomial[k] * speed**k`, in rad/s.
    polynomial: Array
    rms_error: float
    #: The lowest and highest speed that it was fitted to, and the supply's mean voltage there.
    speed_range_rad_s: tuple[float, float]
    voltage_v: float | None
    #: Of every row.
    throttles: Array

    def points(self) -> tuple[Array, Array]:
        """Evenly spaced speeds, and their throttles."""
        speeds_rad_s = np.linspace(*self.speed_range_rad_s, _POINTS)
        return speeds_rad_s, np.polyval(self.polynomial[::-1], speeds_rad_s).astype(float)


def fit_throttle(
    table: Table, column: Column, speeds_rad_s: Array, used: Mask
) -> ThrottleCurve | None:
    """A parabola through the `used` rows, less outliers. None if they have too few levels."""
    throttles = table.numbers([column])[:, 0]
    used = used & np.isfinite(throttles)
    if len(np.unique(throttles[used])) <= _DEGREE:
        return None
    # Past its current limit, a supply sags and more throttle gives less speed.
    at_top_speed = throttles[used][np.argmax(speeds_rad_s[used])]
    beyond = used & (throttles > at_top_speed)
    if beyond.any() and speeds_rad_s[beyond].max() < _SAGGED * speeds_rad_s[used].max():
        table.notes.append(
            f"The speed falls again from a throttle of {throttles[beyond].min():g} up. The "
            "throttle curve ends before that."
        )
        used &= ~beyond
    for _ in range(2):
        if len(np.unique(speeds_rad_s[used])) <= _DEGREE:
            return None
        curve = Polynomial.fit(speeds_rad_s[used], throttles[used], _DEGREE).convert()
        errors = throttles - curve(speeds_rad_s)
        allowed = 5 * deviation(errors[used]) + 0.05 * np.ptp(throttles[used])
        used &= np.abs(errors) < allowed
    return ThrottleCurve(
        column=column.name,
        polynomial=curve.coef.astype(float),
        rms_error=float(np.std(errors[used])),
        speed_range_rad_s=(float(speeds_rad_s[used].min()), float(speeds_rad_s[used].max())),
        voltage_v=_mean_voltage_v(table, used),
        throttles=throttles,
    )


def _mean_voltage_v(table: Table, used: Mask) -> float | None:
    supplies = [column for column in table.matching(".*volt.*|vbat.*") if column.unit == "v"]
    if not supplies:
        return None
    voltages_v = table.numbers(supplies[:1])[used, 0]
    is_connected = (voltages_v >= 1).any()
    return float(np.nanmean(voltages_v)) if is_connected else None
