"""Identified values, in SI units, written into a configuration in its own unit of speed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.identification.allocation import AllocationFit
from mrav_nmpc_ros.identification.thrust import ThrottleCurve
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.parameters.platform_builder import RAD_S_PER_UNIT

STAND_IN_NOTE = (
    "No --config was given, so the configuration is of a stand-in quadrotor. Replace every value "
    "that its heading does not list as measured."
)

_SPEEDS = ("speed_range", "limit_speeds", "max_acceleration", "max_deceleration")
_SAME_SCALE = 0.01


def rounded(values: Any) -> Any:
    """To five digits, which is more than was measured."""
    if np.ndim(values):
        return [rounded(value) for value in values]
    return float(f"{values:.5g}")


def stand_in(speed_range_rad_s: tuple[float, float], coefficient: float | None) -> Config:
    """A quadrotor sized for this motor, for a user who has no configuration yet."""
    low, top = speed_range_rad_s
    low = min(max(low, 0.1 * top), 0.3 * top)
    coefficient = coefficient or GRAVITY_M_S2 / 4 / (0.4 * top**2)
    mass_kg = max(4 * 0.4 * coefficient * top**2 / GRAVITY_M_S2, 1e-3)
    arm_m = 0.2 * mass_kg**0.5
    platform = {
        "name": "stand_in_quadrotor",
        "mass": rounded(mass_kg),
        "inertia": rounded(mass_kg * arm_m**2 * np.array([0.25, 0.25, 0.45])),
        "speed_unit": "rad_s",
        "actuator.thrust_coefficient": rounded(coefficient),
        "actuator.torque_ratio": rounded(0.07 * arm_m),
        "actuator.speed_range": rounded([low, top]),
        "actuator.time_constant": 0.04,
        "actuator.max_acceleration": rounded([1.2 * top]),
        "actuator.max_deceleration": rounded([1.2 * top]),
        "ring.count": 4,
        "ring.arm": rounded(arm_m),
        "ring.heading_deg": 45.0,
    }
    return Config({f"platform.{key}": value for key, value in platform.items()})


def actuator_changes(
    config: Config, values_si: Mapping[str, Any], rotor: str = ""
) -> dict[str, Any]:
    """For the one rotor that is named, or else for `platform.actuator`. None removes a key."""
    unit = RAD_S_PER_UNIT[config["platform.speed_unit"]]
    prefix = f"platform.rotors.{rotor}" if rotor else "platform.actuator"
    factors = dict.fromkeys(_SPEEDS, 1 / unit) | {"thrust_coefficient": unit**2}
    changes = {
        f"{prefix}.{key}": None
        if value is None
        else rounded(np.multiply(value, factors.get(key, 1)))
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
    margin = 0.05 * (highest - lowest)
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


def overriding_rotors(config: Config, keys: Any) -> list[str]:
    """The rotors that have values of their own for any of these actuator keys."""
    names = [rotor.name for rotor in config.platform.rotors]
    return [n for n in names if any(f"platform.rotors.{n}.{key}" in config.given for key in keys)]


def allocation_changes(config: Config, fit: AllocationFit) -> dict[str, Any]:
    """A thrust law that is off is mended there, so that the nominal entries gain from it too."""
    changes: dict[str, Any] = {}
    matrix = fit.matrix
    if abs(fit.thrust_scale - 1) > _SAME_SCALE:
        for key, value in config.given.items():
            if key.startswith("platform.") and key.endswith(
                ("thrust_coefficient", "thrust_polynomial")
            ):
                changes[key] = rounded(np.multiply(value, fit.thrust_scale))
    else:
        matrix = np.where(fit.supported, matrix * fit.thrust_scale, matrix)
    if fit.supported.any():
        changes["platform.allocation_matrix"] = rounded(matrix.ravel().round(9))
    return changes
