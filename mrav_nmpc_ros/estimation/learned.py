"""What a flight has taught the filter, as a configuration."""

import math
from typing import Any

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.process import Slots
from mrav_nmpc_ros.model import dynamics
from mrav_nmpc_ros.model.air import rotor_inertias_kg_m2
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.parameters.platform_builder import RAD_S_PER_UNIT

_SHOWN = 0.7  # a quantity's doubt must have fallen under this share of that at the start
_OWN_GAIN = 0.01  # a rotor that differs less from the rest is one of them


def learned_config(
    config: Config, slots: Slots, state: Array, doubt: Array, gyro_delay_s: float
) -> Config:
    """What the flight has not shown stays as configured. So does the mass."""
    config = config.with_estimates_given()
    platform, is_shown = config.platform, doubt < _SHOWN
    disturbance, shown = state[slots["disturbance"]], is_shown[slots["disturbance"]]
    scale = disturbance[dynamics.THRUST_SCALE]
    gains = scale * state[slots["gains"]]
    common = float(gains[gains > 0].mean())
    gains = np.where((gains > 0) & (abs(gains / common - 1) > _OWN_GAIN), gains, common)

    changes = _thrust(config, common, gains)
    if is_shown[slots["motors"].start]:
        changes |= _scaled(config, "time_constant", math.exp(state[slots["motors"].start]))
    if is_shown[slots["extra_delay"].start]:
        delay_s = config["controller.command_delay"] + state[slots["extra_delay"].start]
        changes["controller.command_delay"] = min(max(delay_s, 0.0), 0.2)
    if is_shown[slots["stamp_offset"].start] and gyro_delay_s > 0.002:
        changes["estimator.gyro_delay"] = min(gyro_delay_s, 0.05)

    # The filter's torques are of the configured thrust, so all of them grow with `scale`.
    turning, is_seen = scale / disturbance[dynamics.TORQUE_SCALE], shown[dynamics.TORQUE_SCALE]
    if is_seen.any():
        factors = np.where(is_seen, turning, turning[is_seen].mean())
        changes["platform.inertia"] = _rigid(platform.inertia_kg_m2, factors)
    if shown[dynamics.ROTOR_INERTIA]:
        factor = scale * disturbance[dynamics.ROTOR_INERTIA]
        changes |= _scaled(config, "rotor_inertia", factor)
        changes["platform.actuator.rotor_inertia"] = factor * rotor_inertias_kg_m2(platform).mean()

    # The drags stand in for one another, so they are kept together or not at all.
    if shown[dynamics.AIR["rotor_drag"]].all():
        at_hover = common**-0.5
        sizes = {"rotor_drag": at_hover, "inflow": at_hover, "flapping": at_hover * scale}
        for name, where in dynamics.AIR.items():
            changes[f"platform.air.{name}"] = np.squeeze(disturbance[where] * sizes.get(name, 1))
        changes["platform.linear_drag"] = disturbance[dynamics.LINEAR_DRAG]
    return config.with_overrides(changes)


def _scaled(config: Config, name: str, factor: float) -> dict[str, Any]:
    """An actuator's parameter, wherever it is given."""
    keys = [
        key for key in config.given if key.startswith(("platform.actuator.", "platform.rotors."))
    ]
    return {key: factor * np.array(config[key]) for key in keys if key.endswith(f".{name}")}


def _thrust(config: Config, common: float, gains: Array) -> dict[str, Any]:
    changes = _scaled(config, "thrust_coefficient", common)
    changes |= _scaled(config, "thrust_polynomial", common)
    unit = RAD_S_PER_UNIT[config["platform.speed_unit"]]
    for rotor, gain in zip(config.platform.rotors, gains, strict=True):
        if gain != common:
            terms = gain * np.trim_zeros(rotor.actuator.thrust_polynomial, "b")
            terms *= unit ** np.arange(len(terms))
            is_square = len(terms) == 3 and not terms[:2].any()
            prefix = f"platform.rotors.{rotor.name}.thrust"
            changes[f"{prefix}_coefficient"] = terms[2] if is_square else None
            changes[f"{prefix}_polynomial"] = None if is_square else terms
    return changes


def _rigid(inertia_kg_m2: Array, factors: Array) -> Array:
    """Scaled about each axis, as far as a rigid body can be."""
    moments, axes = np.linalg.eigh(inertia_kg_m2 * np.sqrt(np.outer(factors, factors)))
    moments[2] = min(moments[2], moments[0] + moments[1])
    scaled = axes * moments @ axes.T
    return np.diag(scaled) if np.count_nonzero(inertia_kg_m2) == 3 else scaled.ravel()
