"""The thrust coefficient, torque ratio and throttle curve, from a thrust stand's export."""

import argparse
import math
from pathlib import Path
from typing import Any

from mrav_nmpc_ros.cli.common import Outcome, aligned
from mrav_nmpc_ros.cli.identify.common import (
    Finding,
    add_rotor_options,
    changes_for,
    deliver,
    given_config,
    speed_options,
)
from mrav_nmpc_ros.files.columns import shown
from mrav_nmpc_ros.identification.stand_in import STAND_IN_NOTE, stand_in
from mrav_nmpc_ros.identification.thrust.figures import thrust_figure
from mrav_nmpc_ros.identification.thrust.fit import ThrustFit, identify_thrust
from mrav_nmpc_ros.identification.updates import throttle_changes, thrust_values

_UNMEASURED_SPEED = 1.05  # of the stand's top speed; beyond it, the thrust law is a guess


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a table with a thrust and a rotor speed")
    parser.add_argument(
        "--thrust-column",
        default="",
        metavar="NAME",
        help="the column of thrust (found by its name)",
    )
    parser.add_argument(
        "--thrust-unit",
        choices=("n", "gf", "kgf", "lbf", "ozf"),
        type=str.lower,
        default="",
        help="the unit of a thrust column whose name has none",
    )
    parser.add_argument(
        "--throttle-range",
        type=float,
        nargs=2,
        metavar=("MIN", "MAX"),
        help="the file's throttles at PX4's lowest and highest output; writes the curve to px4.*",
    )
    add_rotor_options(parser)


def run(arguments: argparse.Namespace) -> Outcome:
    config = given_config(arguments)
    fit = identify_thrust(
        arguments.file, speed_options(arguments), arguments.thrust_column, arguments.thrust_unit
    )
    notes = list(fit.notes)
    top_rad_s = fit.speed_range_rad_s[1]
    if config is None:
        config = stand_in(fit.speed_range_rad_s, fit.coefficient)
        notes.append(STAND_IN_NOTE)
    elif config.platform.actuators.max_speed_rad_s.max() > _UNMEASURED_SPEED * top_rad_s:
        notes.append(f"speed_range goes above the {top_rad_s:.0f} rad/s that the stand reached.")
    changes = changes_for(arguments, config, thrust_values(fit), notes)
    if arguments.throttle_range:
        changes |= throttle_changes(fit.throttle, *arguments.throttle_range)
    elif fit.throttle:
        notes.append("To write the throttle curve for the PX4 bridge, give --throttle-range.")
    data = {
        "thrust_coefficient": fit.coefficient,
        "thrust_coefficient_error": fit.coefficient_error,
        "torque_ratio": fit.torque_ratio_m,
        "torque_coefficient": fit.torque_ratio_m and fit.torque_ratio_m * fit.coefficient,
        "rms_error_n": fit.rms_error_n,
        "exponent": fit.exponent,
        "speed_range_rad_s": fit.speed_range_rad_s,
        "speed_column": fit.speed_column,
        "rows_used": fit.used.sum(),
        "throttle_curve": _curve(fit),
    }
    finding = Finding(data, [_text(fit)], notes, thrust_figure(fit), config, changes)
    return deliver(arguments, arguments.file, finding)


def _curve(fit: ThrustFit) -> dict[str, Any] | None:
    if fit.throttle is None:
        return None
    speeds_rad_s, throttles = fit.throttle.points()
    return {
        "column": fit.throttle.column,
        "polynomial": fit.throttle.polynomial,
        "rms_error": fit.throttle.rms_error,
        "speeds_rad_s": speeds_rad_s,
        "throttles": throttles,
        "voltage_v": fit.throttle.voltage_v,
    }


def _text(fit: ThrustFit) -> str:
    per_rad_s = f"{fit.coefficient:.4g} ± {fit.coefficient_error:.1g} N/(rad/s)²"
    per_hz = f"{fit.coefficient * math.tau**2:.4g} N/Hz²"
    low_rad_s, top_rad_s = fit.speed_range_rad_s
    rows = [
        ("Thrust coefficient", f"{per_rad_s}, or {per_hz}"),
        ("Error of the fit", f"{fit.rms_error_n:.2g} N RMS over {fit.used.sum()} rows"),
        ("Speeds", f"{low_rad_s:.0f} to {top_rad_s:.0f} rad/s, from {shown(fit.speed_column)}"),
    ]
    if fit.torque_ratio_m:
        rows.append(("Torque ratio", f"{fit.torque_ratio_m:.4g} m"))
    if curve := fit.throttle:
        terms = zip(curve.polynomial, ("", "·w", "·w²"), strict=False)
        formula = " ".join(f"{term:+.4g}{power}" for term, power in terms).lstrip("+")
        rows.append(("Throttle", f"{shown(curve.column)} = {formula}, with w in rad/s"))
    return aligned(rows)
