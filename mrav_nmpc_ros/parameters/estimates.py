"""Typical values for what a configuration leaves out, from its mass, geometry and propellers.

Each errs to the side that flies: the lag is long, and the inertia and the limits are low.
"""

import math
from typing import Any

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import ConfigError
from mrav_nmpc_ros.model.air import DENSITY_KG_M3, THRUST_NUMBER
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.parameters.platform_builder import (
    RAD_S_PER_UNIT,
    Values,
    actuator_key,
    rotor_layout,
)

HOVER_SHARE, IDLE_SHARE = 0.6, 0.1  # of top speed
_LEAST_LIFTING_SHARE = 0.5  # axes that cancel in their sum still lift, with some rotors slowed
_SIZING = ("diameter", "thrust_coefficient", "thrust_polynomial", "speed_range")
_IN_SPEED_UNIT = (*_SIZING[1:], "limit_speeds", "max_acceleration", "max_deceleration")


def estimate_missing(values: Values) -> dict[str, Any]:
    """By key. Empty unless the mass and every propeller's diameter are given."""
    given = {key: value for key, value in values.items() if value is not None}
    if "platform.mass" not in given or not any(key.endswith(".diameter") for key in given):
        return {}
    layout = rotor_layout(values)
    if any(actuator_key(given, rotor, "diameter") not in given for rotor in layout):
        return {}
    mass_kg = given["platform.mass"]
    positions_m, axes = np.array(list(layout.values())).swapaxes(0, 1)
    lifting_share = max(float(np.linalg.norm(axes.mean(axis=0))), _LEAST_LIFTING_SHARE)
    hover_n = mass_kg * GRAVITY_M_S2 / len(layout) / lifting_share

    unit = _speed_unit(given)
    found = {"platform.inertia": _inertia_kg_m2(mass_kg, positions_m), "platform.speed_unit": unit}
    for rotor in layout:
        own: dict[str, Any] = {n: given.get(actuator_key(given, rotor, n)) for n in _SIZING}
        if f"{rotor}.thrust_coefficient" in given and f"{rotor}.thrust_polynomial" not in given:
            own["thrust_polynomial"] = None
        _check_fit(actuator_key(given, rotor, "diameter"), own["diameter"], positions_m)
        prefix = rotor if any(f"{rotor}.{n}" in given for n in _SIZING) else "platform.actuator"
        for name, value in _actuator(own, hover_n, math.tau / RAD_S_PER_UNIT[unit]).items():
            if actuator_key(given, rotor, name) not in given:
                found[f"{prefix}.{name}"] = value
    return {key: _rounded(value) for key, value in found.items() if key not in given}


def _speed_unit(given: Values) -> str:
    if "platform.speed_unit" not in given:
        for key in given:
            if key.startswith("platform.") and key.endswith(_IN_SPEED_UNIT):
                raise ConfigError(
                    f"platform.speed_unit is missing, and {key} is in that unit. "
                    f"Add it: one of {', '.join(RAD_S_PER_UNIT)}."
                )
    return given.get("platform.speed_unit", "hz")


def _check_fit(key: str, diameter_m: float, positions_m: Array) -> None:
    """Catches inches and centimetres, as the thrust goes with the fourth power of this."""
    span_m = np.linalg.norm(positions_m[:, None] - positions_m, axis=-1).max()
    if diameter_m > 3 * span_m:
        raise ConfigError(
            f"{key} is {diameter_m:g}, with the rotors at most {span_m:.3g} m apart: they would "
            "overlap. Give both in m; an inch is 0.0254 m."
        )


def _inertia_kg_m2(mass_kg: float, positions_m: Array) -> Array:
    """More rotors put more of the mass at the rim."""
    radius_m2 = max(np.square(positions_m).sum(axis=1).mean(), 1e-4)
    return mass_kg * radius_m2 * min(len(positions_m) / 4, 1.5) * np.array([0.16, 0.16, 0.28])


def _actuator(own: Values, hover_n: float, units_per_hz: float) -> dict[str, Any]:
    diameter_m = own["diameter"]
    # Small propellers have more pitch and more blade for their size.
    coarseness = float(np.clip((0.2 / diameter_m) ** 0.3, 0.7, 1.5))
    typical = coarseness * THRUST_NUMBER * DENSITY_KG_M3 * diameter_m**4 / units_per_hz**2
    law = own["thrust_polynomial"] or (0.0, 0.0, own["thrust_coefficient"] or typical)
    roots = np.roots([*law[:0:-1], law[0] - hover_n])
    # A law that never lifts the vehicle is refused later, by name.
    speeds = roots.real[(roots.imag == 0) & (roots.real > 0)]
    hover = min(speeds, default=math.sqrt(hover_n / typical))
    acceleration = 2.4 * hover * (0.3 / diameter_m) ** 0.6
    return {
        **({} if own["thrust_polynomial"] else {"thrust_coefficient": typical}),
        "torque_ratio": min(0.08 * coarseness * diameter_m, 1.0),
        "speed_range": np.array([IDLE_SHARE, 1.0]) * hover / HOVER_SHARE,
        "time_constant": float(np.clip(0.2 * diameter_m, 0.06, 2.0)),
        "max_acceleration": [acceleration],
        "max_deceleration": [0.8 * acceleration],
    }


def _rounded(value: Any) -> Any:
    """To three digits, in the types of checked values."""
    if isinstance(value, str):
        return value
    return tuple(map(_rounded, value)) if np.ndim(value) else float(f"{value:.3g}")
