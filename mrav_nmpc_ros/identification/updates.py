"""Identified values, in SI units, written into a configuration in its own unit of speed."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.identification.allocation.fit import AllocationFit
from mrav_nmpc_ros.identification.limits.ramps import RampLimits
from mrav_nmpc_ros.identification.limits.steps import StepLimits, median_lag_s
from mrav_nmpc_ros.identification.thrust.fit import ThrustFit
from mrav_nmpc_ros.identification.thrust.throttle_curve import ThrottleCurve
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.parameters.platform_builder import RAD_S_PER_UNIT
from mrav_nmpc_ros.parameters.rescaling import rounded, scale_actuators

_IN_SPEED_UNIT = ("speed_range", "limit_speeds", "max_acceleration", "max_deceleration")
_THRUST_LAWS = ("thrust_coefficient", "thrust_polynomial")
_SAME_SCALE = 0.01
_THROTTLE_MARGIN = 0.05  # of the range; a fitted curve passes its ends by a little


def thrust_values(fit: ThrustFit) -> dict[str, Any]:
    values = {"thrust_coefficient": fit.coefficient}
    if fit.torque_ratio_m:
        values["torque_ratio"] = fit.torque_ratio_m
    return values


def ramp_values(found: RampLimits) -> dict[str, Any]:
    return {
        "time_constant": found.time_constant_s,
        "limit_speeds": found.set_points_rad_s,
        "max_acceleration": [each.limit_rad_s2 for each in found.rising],
        "max_deceleration": [each.limit_rad_s2 for each in found.falling],
    }


def step_values(found: StepLimits) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, steps in (("max_acceleration", found.rising), ("max_deceleration", found.falling)):
        if lag_s := median_lag_s(steps):
            values[key] = [float(np.median([step.acceleration_rad_s2 for step in steps]))]
            # Understating the lag can crash a vehicle, and overstating it does little harm.
            values["time_constant"] = max(lag_s, values.get("time_constant", 0.0))
    return values


def actuator_changes(
    config: Config, values_si: Mapping[str, Any], rotor: str = ""
) -> dict[str, Any]:
    """For the one rotor that is named, or else for `platform.actuator`. None removes a key."""
    unit_rad_s = RAD_S_PER_UNIT[config["platform.speed_unit"]]
    prefix = f"platform.rotors.{rotor}" if rotor else "platform.actuator"
    factors = dict.fromkeys(_IN_SPEED_UNIT, 1 / unit_rad_s) | {"thrust_coefficient": unit_rad_s**2}
    changes = {
        f"{prefix}.{key}": rounded(np.multiply(value, factors.get(key, 1)))
        for key, value in values_si.items()
    }
    if "thrust_coefficient" in values_si:
        changes[f"{prefix}.thrust_polynomial"] = None
    return changes


def throttle_changes(curve: ThrottleCurve | None, lowest: float, highest: float) -> dict[str, Any]:
    """`lowest` and `highest` are the stand's throttles for PX4's signals of 0 and 1."""
    if curve is None:
        raise InputError("--throttle-range needs a column of throttle, at three or more levels.")
    speeds_rad_s, throttles = curve.points()
    margin = _THROTTLE_MARGIN * (highest - lowest)
    is_inside = lowest - margin <= throttles[0] and throttles[-1] <= highest + margin
    if not (is_inside and 0 < margin < np.inf and (np.diff(throttles) > 0).all()):
        raise InputError(
            f"The throttle curve runs from {throttles[0]:.4g} to {throttles[-1]:.4g}. It must "
            f"rise, and lie within --throttle-range, {lowest:g} to {highest:g}."
        )
    signals = (throttles - lowest) / (highest - lowest)
    kept = np.unique(signals.clip(0, 1))
    return {
        "px4.throttle_signals": rounded(kept),
        "px4.throttle_speeds": rounded(np.interp(kept, signals, speeds_rad_s)),
        "px4.calibration_voltage": curve.voltage_v and rounded(curve.voltage_v),
    }


def overriding_rotors(config: Config, keys: Collection[str]) -> list[str]:
    """The rotors that have values of their own for any of these actuator keys."""
    if "thrust_coefficient" in keys:
        keys = {*keys, *_THRUST_LAWS}
    names = [rotor.name for rotor in config.platform.rotors]
    return [n for n in names if any(f"platform.rotors.{n}.{key}" in config.given for key in keys)]


def allocation_changes(config: Config, fit: AllocationFit) -> dict[str, Any]:
    """A thrust law that is off is mended there, so that the nominal entries gain from it too."""
    changes: dict[str, Any] = {}
    matrix = fit.matrix
    if abs(fit.thrust_scale - 1) > _SAME_SCALE:
        changes |= config.estimated  # or they would move with the thrust law
        for name in _THRUST_LAWS:
            changes |= scale_actuators(config, name, fit.thrust_scale)
    else:
        matrix = np.where(fit.supported, matrix * fit.thrust_scale, matrix)
    if fit.supported.any():
        changes["platform.allocation_matrix"] = rounded(matrix.ravel().round(9))
    return changes
