"""What a flight has taught the filter, as a configuration."""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.estimation.process import Slots
from mrav_nmpc_ros.model import dynamics
from mrav_nmpc_ros.model.air import rotor_inertias_kg_m2
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.parameters.rescaling import scale_actuators, scale_inertia, scale_thrust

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

    changes = scale_thrust(config, common, gains)
    if is_shown[slots["motors"].start]:
        changes |= scale_actuators(config, "time_constant", math.exp(state[slots["motors"].start]))
    if is_shown[slots["extra_delay"].start]:
        delay_s = config["controller.command_delay"] + state[slots["extra_delay"].start]
        changes["controller.command_delay"] = min(max(delay_s, 0.0), 0.2)
    if is_shown[slots["stamp_offset"].start] and gyro_delay_s > 0.002:
        changes["estimator.gyro_delay"] = min(gyro_delay_s, 0.05)

    # The filter's torques are of the configured thrust, so all of them grow with `scale`.
    turning, is_seen = scale / disturbance[dynamics.TORQUE_SCALE], shown[dynamics.TORQUE_SCALE]
    if is_seen.any():
        factors = np.where(is_seen, turning, turning[is_seen].mean())
        changes |= scale_inertia(config, factors)
    if shown[dynamics.ROTOR_INERTIA]:
        factor = scale * disturbance[dynamics.ROTOR_INERTIA]
        changes |= scale_actuators(config, "rotor_inertia", factor)
        changes["platform.actuator.rotor_inertia"] = factor * rotor_inertias_kg_m2(platform).mean()

    # The drags stand in for one another, so they are kept together or not at all.
    if shown[dynamics.AIR["rotor_drag"]].all():
        at_hover = common**-0.5
        sizes = {"rotor_drag": at_hover, "inflow": at_hover, "flapping": at_hover * scale}
        for name, where in dynamics.AIR.items():
            changes[f"platform.air.{name}"] = np.squeeze(disturbance[where] * sizes.get(name, 1))
        changes["platform.linear_drag"] = disturbance[dynamics.LINEAR_DRAG]
    return config.with_overrides(changes)
