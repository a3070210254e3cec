"""From PX4's control-allocation parameters to a configuration."""

import math
import re
from collections.abc import Mapping
from typing import Any

from mrav_nmpc_ros.errors import InputError
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.parameters.sections.platform import MAX_ROTORS, MIN_ROTORS
from mrav_nmpc_ros.px4.frames import swap_body
from mrav_nmpc_ros.px4.parameter_file import Parameters

_DEFAULTS = {
    "PX": 0,
    "PY": 0,
    "PZ": 0,
    "AX": 0,
    "AY": 0,
    "AZ": -1,
    "CT": 6.5,
    "KM": 0.05,
    "TILT": 0,
}
_MULTIROTORS = (0, 8, 9)  # CA_AIRFRAME: multirotor, with tilt, and custom
_BORROWED = ("platform.mass", "platform.inertia", "platform.speed_unit", "platform.actuator.")
_TO_CHECK = re.compile(r"^(      (mass|inertia|actuator):.*)$", re.MULTILINE)


def import_airframe(
    parameters: Parameters, like: Config | None, overrides: Mapping[str, Any], arm_m: float | None
) -> tuple[Config, list[str]]:
    """The configuration, and what in it has to be checked. `arm_m` rescales the positions."""
    rotors = _rotors(parameters)
    reach_m = max(math.hypot(rotor["PX"], rotor["PY"]) for rotor in rotors.values())
    scale = arm_m / reach_m if arm_m and reach_m else 1.0
    values = {key: v for key, v in like.given.items() if key.startswith(_BORROWED)} if like else {}
    values["platform.rotor_names"] = [f"motor{number}" for number in rotors]
    for number, rotor in rotors.items():
        prefix = f"platform.rotors.motor{number}"
        for key, letter, factor in (("position", "P", scale), ("axis", "A", 1 / rotor["norm"])):
            flu = swap_body([rotor[letter + axis] * factor for axis in "XYZ"])
            values[f"{prefix}.{key}"] = [round(value, 6) + 0.0 for value in flu]
        values[f"{prefix}.spin"] = "ccw" if rotor["KM"] > 0 else "cw"
    if list(rotors) != list(range(1, len(rotors) + 1)):
        values["px4.motor_numbers"] = list(rotors)
    for name, key in (("THR_MDL_FAC", "px4.thr_mdl_fac"), ("DSHOT_MIN", "px4.idle_duty")):
        if name in parameters.values:
            values[key] = round(parameters.values[name], 6)
    if like and overrides.get("platform.speed_unit", unit := like["platform.speed_unit"]) != unit:
        raise InputError(
            f"The speeds from --like are in {unit}. Keep that unit, or leave --like out."
        )

    ratios = ", ".join(sorted({f"{abs(rotor['KM']):.3g}" for rotor in rotors.values()}))
    source = "the vehicle given as --like, or from flags" if like else "flags"
    checks = [
        f"PX4 does not know the mass, the inertia or the actuator: they are from {source}.",
        f"PX4's torque ratio, CA_ROTORn_KM, is {ratios} m. It is rarely measured, so only its "
        "sign is used.",
        "Calibrate px4.throttle_signals and px4.throttle_speeds before flight.",
    ]
    if reach_m >= 0.99 and not arm_m:
        checks.append(
            f"The rotors are {reach_m:.2f} m from the centre. PX4 often has only their "
            "proportions: if so, pass --arm."
        )
    if len({round(rotor["CT"], 3) for rotor in rotors.values()}) > 1:
        checks.append("CA_ROTORn_CT differs between rotors. Give each its own thrust_coefficient.")
    checks += [
        f"The script includes {name}, which was not beside it and was not read."
        for name in parameters.missing_includes
    ]
    return Config({**values, **overrides}), checks


def annotated_yaml(config: Config, checks: list[str]) -> str:
    header = "".join(f"# CHECK: {' '.join(check.split())}\n" for check in checks)
    return header + _TO_CHECK.sub(r"\1  # CHECK: not from PX4", config.to_yaml())


def _rotors(parameters: Parameters) -> dict[int, dict[str, float]]:
    """Those in use, by motor number."""
    values = parameters.values
    count = values.get("CA_ROTOR_COUNT")
    if count is None:
        missing = "".join(
            f" It includes {name}: put that beside it." for name in parameters.missing_includes
        )
        raise InputError(
            "There is no CA_ROTOR_COUNT. Give a QGroundControl export or an airframe script, "
            f"of PX4 1.14 or later.{missing}"
        )
    if count != int(count) or not MIN_ROTORS <= count <= MAX_ROTORS:
        raise InputError(f"CA_ROTOR_COUNT is {count:g}. It must be {MIN_ROTORS} to {MAX_ROTORS}.")
    if values.get("CA_AIRFRAME", 0) not in _MULTIROTORS:
        raise InputError(f"CA_AIRFRAME is {values['CA_AIRFRAME']:g}, which is not a multirotor.")

    rotors = {}
    for index in range(int(count)):
        rotor = {
            key: values.get(f"CA_ROTOR{index}_{key}", default) for key, default in _DEFAULTS.items()
        }
        rotor["norm"] = math.hypot(rotor["AX"], rotor["AY"], rotor["AZ"])
        if rotor["norm"] > 1e-6 and rotor["CT"]:  # PX4 disables any other
            rotors[index + 1] = rotor
    refusals = {
        "reversible (CA_R_REV), and this controller's rotors turn one way only": [
            n for n in rotors if int(values.get("CA_R_REV", 0)) >> (n - 1) & 1
        ],
        "on a tilt servo (CA_ROTORn_TILT); set that to 0, and add the servo by hand": [
            n for n in rotors if rotors[n]["TILT"]
        ],
        "without a direction of spin (CA_ROTORn_KM is 0)": [
            n for n in rotors if not rotors[n]["KM"]
        ],
        "given a negative thrust (CA_ROTORn_CT)": [n for n in rotors if rotors[n]["CT"] < 0],
    }
    for problem, numbers in refusals.items():
        if numbers:
            raise InputError(
                f"These are {problem}: "
                f"{', '.join(f'motor {n} (CA_ROTOR{n - 1})' for n in numbers)}."
            )
    if not rotors:
        raise InputError("Every rotor is disabled, by a zero axis or a zero CA_ROTORn_CT.")
    return rotors
