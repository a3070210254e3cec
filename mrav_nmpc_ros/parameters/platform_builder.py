"""From checked `platform.*` values to a vehicle in SI units that is able to hover."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from transforms3d.euler import euler2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.errors import ConfigError
from mrav_nmpc_ros.model.actuators import THRUST_TERMS, Actuator
from mrav_nmpc_ros.model.hover import why_it_cannot_hover
from mrav_nmpc_ros.model.platform import Platform, Rotor, Servo
from mrav_nmpc_ros.parameters.schema import find_parameter
from mrav_nmpc_ros.parameters.sections.platform import MAX_ROTORS, MIN_ROTORS

RAD_S_PER_UNIT = {"rad_s": 1.0, "hz": 2 * math.pi, "rpm": 2 * math.pi / 60}

_SERVO_LAG_S = 0.02
_CAN_BE_ESTIMATED = ("platform.inertia", "platform.speed_unit", "platform.actuator.")
_SHORT_WAY = " Or give the propellers' platform.actuator.diameter, in m, to have it estimated."

Values = Mapping[str, Any]


def build_platform(values: Values) -> Platform:
    mass_kg = _required(values, "platform.mass")
    inertia_kg_m2 = _inertia(_required(values, "platform.inertia"))
    servo_names = values["platform.servo_names"] or ()
    _check_names(values, "servo", servo_names)
    names, values = _rotors_written_out(values)
    rotors = tuple(_rotor(values, name, servo_names) for name in names)
    for index, name in enumerate(servo_names):
        if all(rotor.servo != index for rotor in rotors):
            raise ConfigError(f"platform.servo_names has '{name}', but no rotor's `servo` does.")
    center_m, tool_m = _center_m(values), values["platform.tool.position"]
    platform = Platform(
        name=values["platform.name"],
        mass_kg=mass_kg,
        inertia_kg_m2=inertia_kg_m2,
        linear_drag_n_s_m=values["platform.linear_drag"],
        rotors=rotors,
        servos=tuple(_servo(values, name) for name in servo_names),
        identified_allocation=_allocation(values["platform.allocation_matrix"], len(rotors)),
        air={
            key.removeprefix("platform.air."): np.atleast_1d(value)
            for key, value in values.items()
            if key.startswith("platform.air.") and value is not None
        },
        center_of_mass_m=center_m,
        tool_m=None if tool_m is None else tool_m - center_m,
    )
    if reason := why_it_cannot_hover(platform):
        raise ConfigError(f"This vehicle cannot hover. {reason}")
    return platform


def rotor_layout(values: Values) -> dict[str, tuple[Array, Array]]:
    """Each rotor's position in m and its axis, in the body frame, by the prefix of its keys."""
    names, values = _rotors_written_out(values)
    return {prefix: _pose(values, prefix) for prefix in (f"platform.rotors.{n}" for n in names)}


def actuator_key(values: Values, prefix: str, name: str) -> str:
    """The rotor's own, if it has one, or else that of `platform.actuator`."""
    return f"{prefix}.{name}" if f"{prefix}.{name}" in values else f"platform.actuator.{name}"


def _rotors_written_out(values: Values) -> tuple[tuple[str, ...], Values]:
    """The rotors' names, and the values with those that a ring stands for."""
    ring = _ring(values)
    names = tuple(ring) or _required(values, "platform.rotor_names")
    _check_names(values, "rotor", names)
    if not MIN_ROTORS <= len(names) <= MAX_ROTORS:
        raise ConfigError(
            f"platform.rotor_names has {len(names)} rotors, {list(names)}: "
            f"give {MIN_ROTORS} to {MAX_ROTORS}."
        )
    from_ring = {f"platform.rotors.{n}.{k}": v for n in ring for k, v in ring[n].items()}
    return names, {**from_ring, **values}


def _required(values: Values, key: str) -> Any:
    if values.get(key) is None:
        parameter = find_parameter(key, None)
        details = ", ".join(filter(None, (parameter.unit, parameter.range_text)))
        raise ConfigError(
            f"{key} is missing. Add it ({parameter.type_text}; {details or 'no unit'}): "
            f"{parameter.description}{_SHORT_WAY if key.startswith(_CAN_BE_ESTIMATED) else ''}"
        )
    return values[key]


def _check_names(values: Values, kind: str, names: tuple[str, ...]) -> None:
    if len(set(names)) < len(names):
        raise ConfigError(f"platform.{kind}_names is {list(names)}: give each name once.")
    for key in values:
        if key.startswith(f"platform.{kind}s.") and (name := key.split(".")[2]) not in names:
            raise ConfigError(
                f"{key} is for '{name}', which is not among the {kind}s {list(names)}. "
                f"Add it to platform.{kind}_names, or mend its spelling."
            )


def _inertia(entries: tuple[float, ...]) -> Array:
    inertia = np.diag(entries) if len(entries) == 3 else np.reshape(entries, (3, 3))
    moments = np.linalg.eigvalsh(inertia)
    if not np.allclose(inertia, inertia.T, rtol=0, atol=1e-4 * np.abs(inertia).max()):
        problem = "the matrix must be symmetric"
    elif moments[0] < 1e-10:
        problem = "its principal moments must all be positive"
    elif moments[2] > 1.05 * (moments[0] + moments[1]):  # rounding can take a flat body past it
        problem = "no rigid body has one principal moment above the sum of the other two"
    else:
        return (inertia + inertia.T) / 2
    raise ConfigError(f"platform.inertia is {list(entries)}: {problem}. Check it, in kg·m².")


def _ring(values: Values) -> dict[str, dict[str, Any]]:
    """The keys that the ring shorthand stands for, by rotor name."""
    if values["platform.ring.count"] is None and values["platform.ring.arm"] is None:
        return {}
    count = _required(values, "platform.ring.count")
    arm_m = _required(values, "platform.ring.arm")
    missing = values["platform.ring.missing"] or ()
    if any(place > count for place in missing):
        raise ConfigError(f"platform.ring.missing is {list(missing)}: count from 1 to {count}.")
    places = [place for place in range(count) if place + 1 not in missing]
    names = values["platform.rotor_names"] or [f"r{place + 1}" for place in places]
    if len(set(names)) != len(places) or len(names) != len(places):
        raise ConfigError(
            f"platform.rotor_names is {list(names)}: give {len(places)} different names, "
            "one for each rotor of platform.ring."
        )
    alpha_rad = math.radians(values["platform.ring.alpha_deg"])
    beta_rad = math.radians(values["platform.ring.beta_deg"])
    heading_rad = math.radians(values["platform.ring.heading_deg"])
    ring = {}
    for name, place in zip(names, places, strict=True):
        clockwise = (place % 2 == 0) == (values["platform.ring.first_spin"] == "cw")
        sign = -1.0 if clockwise else 1.0
        bearing_rad = heading_rad + 2 * math.pi * place / count
        ring[name] = {
            "position": (arm_m * math.cos(bearing_rad), arm_m * math.sin(bearing_rad), 0.0),
            "axis": euler2mat(bearing_rad, sign * alpha_rad, beta_rad, "rzxy")[:, 2],
            "spin": "cw" if clockwise else "ccw",
        }
        if values["platform.ring.servo"]:
            ring[name].update(servo=values["platform.ring.servo"], servo_gain=sign)
    return ring


def _rotor(values: Values, name: str, servo_names: tuple[str, ...]) -> Rotor:
    prefix = f"platform.rotors.{name}"
    position_m, axis = _pose(values, prefix)
    spin = _required(values, f"{prefix}.spin")
    servo = values.get(f"{prefix}.servo")
    if servo is not None and servo not in servo_names:
        raise ConfigError(f"{prefix}.servo is '{servo}': add that to platform.servo_names.")
    if servo is None and any(f"{prefix}.servo_{key}" in values for key in ("axis", "gain")):
        raise ConfigError(f"{prefix}.servo is missing. Name the servo that tilts this rotor.")
    along_arm = (*values[f"{prefix}.position"][:2], 0.0) if servo else (1.0, 0.0, 0.0)
    return Rotor(
        name=name,
        position_body_m=position_m,
        axis_body=axis,
        clockwise=spin == "cw",
        actuator=_actuator(values, prefix),
        servo=None if servo is None else servo_names.index(servo),
        servo_axis_body=_direction(values, f"{prefix}.servo_axis", along_arm),
        servo_gain=values.get(f"{prefix}.servo_gain", 1.0),
    )


def _center_m(values: Values) -> Array:
    return np.array(values["platform.center_of_mass"])


def _pose(values: Values, prefix: str) -> tuple[Array, Array]:
    position_m = _required(values, f"{prefix}.position") - _center_m(values)
    return position_m, _direction(values, f"{prefix}.axis", (0.0, 0.0, 1.0))


def _direction(values: Values, key: str, default: tuple[float, ...]) -> Array:
    direction = np.array(values.get(key, default))
    if np.linalg.norm(direction) < 1e-9:
        raise ConfigError(f"{key} is {direction.tolist()}: give a direction that is not zero.")
    return direction / np.linalg.norm(direction)


def _actuator(values: Values, prefix: str) -> Actuator:
    def key_of(name: str) -> str:
        return actuator_key(values, prefix, name)

    def get(name: str) -> Any:
        return _required(values, key_of(name))

    def refuse(name: str, mend: str) -> ConfigError:
        return ConfigError(f"{key_of(name)} is {list(values[key_of(name)])}: {mend}.")

    unit = RAD_S_PER_UNIT[_required(values, "platform.speed_unit")]
    low, high = get("speed_range")
    if not (low < high and 1 <= high * unit <= 1e6):
        raise refuse("speed_range", "give the lowest speed, then a higher one, in speed_unit")
    if low < -high:
        raise refuse("speed_range", "a rotor can be no faster backwards than forwards")
    speeds = values[key_of("limit_speeds")] or (high,)
    if np.any(np.diff(speeds) <= 0):
        raise refuse("limit_speeds", "each speed must be above the one before")
    for name in ("max_acceleration", "max_deceleration"):
        if len(get(name)) not in (1, len(speeds)):
            listed = list(values[key_of("limit_speeds")] or ())
            raise refuse(name, f"give one value for each of {key_of('limit_speeds')}, {listed}")

    polynomial = values[key_of("thrust_polynomial")]
    own_law = {law for law in ("coefficient", "polynomial") if f"{prefix}.thrust_{law}" in values}
    if polynomial is None or own_law == {"coefficient"}:
        polynomial = (0.0, 0.0, get("thrust_coefficient"))
    else:
        thrust_n = np.polyval(polynomial[::-1], np.linspace(max(low, 0), high, 200))
        if low < 0 and polynomial[0]:
            raise refuse("thrust_polynomial", "c0 must be 0 for a rotor that turns both ways")
        if thrust_n[0] < 0 or np.any(np.diff(thrust_n) <= 0):
            raise refuse("thrust_polynomial", "thrust must be positive and rise over speed_range")
    terms = np.pad(polynomial, (0, THRUST_TERMS - len(polynomial)))
    return Actuator(
        thrust_polynomial=terms / unit ** np.arange(THRUST_TERMS),
        torque_ratio_m=get("torque_ratio"),
        min_speed_rad_s=low * unit,
        max_speed_rad_s=high * unit,
        time_constant_s=get("time_constant"),
        limit_speeds_rad_s=np.array(speeds) * unit,
        max_acceleration_rad_s2=np.resize(get("max_acceleration"), len(speeds)) * unit,
        max_deceleration_rad_s2=np.resize(get("max_deceleration"), len(speeds)) * unit,
        diameter_m=values[key_of("diameter")],
        rotor_inertia_kg_m2=values[key_of("rotor_inertia")],
    )


def _servo(values: Values, name: str) -> Servo:
    prefix = f"platform.servos.{name}"
    low_deg, high_deg = _required(values, f"{prefix}.angle_range_deg")
    rate_deg_s = _required(values, f"{prefix}.max_rate_deg_s")
    if low_deg > high_deg:
        raise ConfigError(
            f"{prefix}.angle_range_deg is {[low_deg, high_deg]}: give the lowest first."
        )
    lag_s = values.get(f"{prefix}.time_constant", _SERVO_LAG_S)
    return Servo(
        name, math.radians(low_deg), math.radians(high_deg), math.radians(rate_deg_s), lag_s
    )


def _allocation(entries: tuple[float, ...] | None, rotor_count: int) -> Array | None:
    if entries is None:
        return None
    if len(entries) != 6 * rotor_count:
        raise ConfigError(
            f"platform.allocation_matrix has {len(entries)} values: give {6 * rotor_count}, "
            f"six rows of {rotor_count}."
        )
    return np.reshape(entries, (6, rotor_count))
