"""What a flight has shown of a vehicle, as changes to its configuration. None removes a key."""

from typing import Any

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.parameters.platform_builder import RAD_S_PER_UNIT

_SAME = 1e-4


def rounded(values: Any) -> Any:
    """To five digits, which is more than was measured."""
    if np.ndim(values):
        return [rounded(value) for value in values]
    return float(f"{values:.5g}")


def scale_actuators(config: Config, name: str, factor: float) -> dict[str, Any]:
    """A parameter of `platform.actuator`, and of the rotors that override it."""
    prefixes = "platform.actuator.", "platform.rotors."
    keys = (key for key in config.given | config.estimated if key.startswith(prefixes))
    return {k: rounded(np.multiply(config[k], factor)) for k in keys if k.endswith(f".{name}")}


def scale_thrust(config: Config, common: float, factors: Array) -> dict[str, Any]:
    """The rotors' mean law grows by `common`. A rotor whose law then differs gets its own."""
    platform = config.platform
    laws = platform.actuators.thrust_polynomials
    laws = laws * RAD_S_PER_UNIT[config["platform.speed_unit"]] ** np.arange(laws.shape[1])
    if np.delete(laws, 2, axis=1).any():
        written, other = "thrust_polynomial", "thrust_coefficient"
        laws = laws[:, : np.flatnonzero(laws.any(axis=0))[-1] + 1]
    else:
        written, other, laws = "thrust_coefficient", "thrust_polynomial", laws[:, 2]
    mean = common * laws.mean(axis=0)
    changes = {f"platform.actuator.{written}": rounded(mean), f"platform.actuator.{other}": None}
    for rotor, law, factor in zip(platform.rotors, laws, factors, strict=True):
        is_common = np.allclose(factor * law, mean, rtol=_SAME, atol=0)
        own = None if is_common else rounded(factor * law)
        changes[f"platform.rotors.{rotor.name}.{written}"] = own
        changes[f"platform.rotors.{rotor.name}.{other}"] = None
    return changes


def scale_inertia(config: Config, factors: Array) -> dict[str, Any]:
    """About each axis, as far as a rigid body can be."""
    before_kg_m2 = config.platform.inertia_kg_m2
    moments, axes = np.linalg.eigh(before_kg_m2 * np.sqrt(np.outer(factors, factors)))
    moments[2] = min(moments[2], moments[0] + moments[1])
    scaled = axes * moments @ axes.T
    is_diagonal = np.count_nonzero(before_kg_m2) == 3
    return {"platform.inertia": rounded(np.diag(scaled) if is_diagonal else scaled.ravel())}
