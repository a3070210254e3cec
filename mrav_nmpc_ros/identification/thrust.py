"""The thrust law f = k·w², the drag torque and the throttle curve, from a thrust stand."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.polynomial import Polynomial

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.files.columns import Column
from mrav_nmpc_ros.files.table import Table, read_table
from mrav_nmpc_ros.files.units import FACTORS
from mrav_nmpc_ros.identification.signals import Mask, deviation
from mrav_nmpc_ros.identification.speed_columns import SpeedOptions, measured_speed, throttle_column

_NOT_A_READING = re.compile("coef|eff|per|ratio|target|command|cmd|setpoint|limit|max|std|error")
_FEWEST_ROWS = 3
# Below this share of top speed a stand measures mostly its own drift.
_USEFUL_SPEED = 0.2


@dataclass(frozen=True, eq=False)
class ThrottleCurve:
    column: str
    #: Throttle, in the column's own unit, is the sum of `polynomial[k] * speed**k`, in rad/s.
    polynomial: Array
    rms_error: float
    #: The lowest and highest speed that it was fitted to, and the supply's mean voltage there.
    speed_range_rad_s: tuple[float, float]
    voltage_v: float | None
    throttles: Array

    def points(self, count: int = 9) -> tuple[Array, Array]:
        """Evenly spaced speeds, and their throttles."""
        speeds_rad_s = np.linspace(*self.speed_range_rad_s, count)
        return speeds_rad_s, np.polyval(self.polynomial[::-1], speeds_rad_s).astype(float)


@dataclass(frozen=True, eq=False)
class ThrustFit:
    #: In N/(rad/s)², with its standard error.
    coefficient: float
    coefficient_error: float
    rms_error_n: float
    #: Of the best power law. Propellers are near 2.
    exponent: float
    torque_ratio_m: float | None
    speed_range_rad_s: tuple[float, float]
    throttle: ThrottleCurve | None
    speed_column: str
    notes: list[str]
    #: Every row, after taring, and whether the fit used it.
    speeds_rad_s: Array
    thrusts_n: Array
    torques_nm: Array | None
    used: Mask


def identify_thrust(
    path: Path, options: SpeedOptions | None = None, thrust_column: str = "", thrust_unit: str = ""
) -> ThrustFit:
    return fit_thrust(read_table(path), options or SpeedOptions(), thrust_column, thrust_unit)


def fit_thrust(
    table: Table, options: SpeedOptions, thrust_column: str = "", thrust_unit: str = ""
) -> ThrustFit:
    column = table.named(thrust_column) if thrust_column else _reading(table, "force")
    if column is None:
        raise table.lacks("column of thrust (--thrust-column names one)")
    speed_column, speeds = measured_speed(table, options)
    throttle = throttle_column(table)
    throttles = table.numbers([throttle])[:, 0] if throttle else np.zeros(len(table))
    # A speed of zero under throttle is a sensor that has dropped out.
    at_rest = (speeds == 0) & (throttles <= np.nanmin(throttles, initial=np.inf))
    thrusts_n = _tared(table.in_si([column], "force", thrust_unit)[:, 0], speeds, at_rest)

    coefficient, used = _square_law(speeds, thrusts_n)
    if used.sum() < _FEWEST_ROWS or np.ptp(speeds[used]) < 0.1 * speeds[used].max():
        raise table.error(
            f"it needs {column} at {_FEWEST_ROWS} or more speeds that differ, and has "
            f"{used.sum()} usable rows. Measure from idle to full throttle."
        )
    errors_n = (thrusts_n - coefficient * speeds**2)[used]
    rms_error_n = float(np.sqrt(np.mean(errors_n**2)))
    fast = used & (speeds > _USEFUL_SPEED * speeds[used].max()) & (thrusts_n > 0)
    exponent = 0.0
    if fast.sum() > 1 and np.ptp(speeds[fast]):
        logs = np.log(speeds[fast]), np.log(thrusts_n[fast])
        exponent = float(np.polyfit(*logs, 1, w=thrusts_n[fast])[0])
    if not 1.4 < exponent < 2.7 or rms_error_n > 0.15 * thrusts_n[used].max():
        raise table.error(
            f"{column} does not follow the square of {speed_column}: the best power is "
            f"{exponent:.2f}. Check the columns, the propeller and the stand's tare."
        )
    if abs(exponent - 2) > 0.2:
        table.notes.append(
            f"Thrust grows with speed to the power {exponent:.2f}. Check the stand's tare, or "
            "use platform.actuator.thrust_polynomial."
        )
    if outliers := int(((speeds > 0) & np.isfinite(thrusts_n) & ~used).sum()):
        table.notes.append(f"Rows far from the square law are left out: {outliers}.")

    torques_nm, ratio_m = _drag(table, speeds, at_rest, coefficient)
    return ThrustFit(
        coefficient=coefficient,
        coefficient_error=float(np.std(errors_n, ddof=1) / np.linalg.norm(speeds[used] ** 2)),
        rms_error_n=rms_error_n,
        exponent=exponent,
        torque_ratio_m=ratio_m,
        speed_range_rad_s=(float(speeds[used].min()), float(speeds[used].max())),
        throttle=_throttle_curve(table, throttle, throttles, speeds, used) if throttle else None,
        speed_column=speed_column.name,
        notes=table.notes,
        speeds_rad_s=speeds,
        thrusts_n=thrusts_n,
        torques_nm=torques_nm,
        used=used,
    )


def _reading(table: Table, quantity: str) -> Column | None:
    patterns = {
        "force": (
            "thrust",
            ".*thrust.*",
            "(force)?f?z?|forcez|lift|pull|schub|load(cell)?|weight|t",
        ),
        "torque": ("torque", ".*torque.*", "(moment|torque)?[mt]?z|(dreh)?moment|q"),
    }[quantity]
    for pattern in patterns:
        columns = [c for c in table.matching(pattern) if c.key and not _NOT_A_READING.search(c.key)]
        known = [column for column in columns if column.unit in FACTORS[quantity]]
        columns = known or (columns if quantity != "force" or "thrust" in pattern else [])
        # One reading may stand in two units.
        if len({column.key for column in columns}) > 1 or len(columns) > len(
            {column.unit for column in columns}
        ):
            if quantity == "torque":
                return None
            raise table.error(f"it has {columns[0]} and {columns[1]}. Choose with --thrust-column.")
        if columns:
            return min(columns, key=lambda column: column.unit)
    return None


def _tared(readings: Array, speeds_rad_s: Array, at_rest: Mask) -> Array:
    """Less the reading at rest, and positive whichever way the propeller pulls and turns."""
    is_known = np.isfinite(readings)
    if (at_rest & is_known).any():
        readings = readings - np.median(readings[at_rest & is_known])
    return readings * (1 if np.nansum(np.sign(readings) * speeds_rad_s) >= 0 else -1)


def _square_law(speeds_rad_s: Array, readings: Array) -> tuple[float, Mask]:
    """Least squares through the origin, from a start that outliers cannot move."""
    squares = speeds_rad_s**2
    used = known = (speeds_rad_s > 0) & (speeds_rad_s < 1e6) & (np.abs(readings) < 1e9)
    if known.sum() < _FEWEST_ROWS:
        return 0.0, known
    upper = known & (squares >= np.median(squares[known]))
    coefficient = float(np.median(readings[upper] / squares[upper]))
    for _ in range(3):
        errors = np.where(known, readings - coefficient * squares, np.inf)
        expected = np.minimum(coefficient * squares, np.abs(readings))
        used = np.abs(errors) <= 5 * deviation(errors[known]) + 0.15 * expected
        if not used.any():
            break
        coefficient = float(readings[used] @ squares[used] / (squares[used] @ squares[used]))
    return coefficient, used


def _drag(
    table: Table, speeds_rad_s: Array, at_rest: Mask, coefficient: float
) -> tuple[Array | None, float | None]:
    column = _reading(table, "torque")
    if column is None or column.unit not in FACTORS["torque"]:
        cause = f"{column} has no known unit" if column else "It has no column of torque"
        table.notes.append(f"{cause}, so there is no torque ratio.")
        return None, None
    torques_nm = _tared(table.in_si([column], "torque")[:, 0], speeds_rad_s, at_rest)
    drag, used = _square_law(speeds_rad_s, torques_nm)
    errors_nm = (torques_nm - drag * speeds_rad_s**2)[used]
    if not 0 < drag / coefficient < 1 or errors_nm.std() > 0.2 * torques_nm[used].max(initial=0):
        table.notes.append(f"{column} does not follow the thrust, so there is no torque ratio.")
        return torques_nm, None
    return torques_nm, drag / coefficient


def _throttle_curve(
    table: Table, column: Column, throttles: Array, speeds_rad_s: Array, used: Mask
) -> ThrottleCurve | None:
    used = used & np.isfinite(throttles)
    if len(np.unique(throttles[used])) < _FEWEST_ROWS:
        return None
    # Past its current limit, a supply sags and more throttle gives less speed.
    beyond = used & (throttles > throttles[used][np.argmax(speeds_rad_s[used])])
    if beyond.any() and speeds_rad_s[beyond].max() < 0.995 * speeds_rad_s[used].max():
        table.notes.append(
            f"The speed falls again from a throttle of {throttles[beyond].min():g} up. The "
            "throttle curve ends before that."
        )
        used = used & ~beyond
    for _ in range(2):
        if len(np.unique(speeds_rad_s[used])) < _FEWEST_ROWS:
            return None
        curve = Polynomial.fit(speeds_rad_s[used], throttles[used], 2).convert()
        errors = throttles - curve(speeds_rad_s)
        used = used & (
            np.abs(errors) < 5 * deviation(errors[used]) + 0.05 * np.ptp(throttles[used])
        )
    supplies = [each for each in table.matching(".*volt.*|vbat.*") if each.unit == "v"]
    volts = table.numbers(supplies[:1])[used].ravel() if supplies else np.zeros(0)
    return ThrottleCurve(
        column=column.name,
        polynomial=curve.coef.astype(float),
        rms_error=float(np.std(errors[used])),
        speed_range_rad_s=(float(speeds_rad_s[used].min()), float(speeds_rad_s[used].max())),
        voltage_v=float(np.nanmean(volts)) if (volts >= 1).any() else None,
        throttles=throttles,
    )
