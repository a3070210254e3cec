"""Seeded vehicles of many shapes and sizes, with plausible motors and no weights given."""

import math
from typing import Any

import numpy as np

from mrav_nmpc_ros.errors import ConfigError
from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.parameters.config import Config

LAYOUTS = ("flat", "tilted", "coaxial", "irregular")
MASS_RANGE_KG = (0.045, 18.0)

_STREAM = 0x6D726176  # keeps these draws apart from the plant's, for one seed
_LEAST_HOVER_SHARE = 0.4  # of the mean hover force, for each rotor
_MOST_HOVER_SHARE = 0.65  # of its top thrust


def random_vehicle(seed: int, mass_kg: float | None = None) -> Config:
    """The layout is `LAYOUTS[seed % 4]`. Draws that cannot hover with some margin are skipped."""
    rng = np.random.default_rng([seed, _STREAM])
    mass_kg = mass_kg or float(np.exp(rng.uniform(*np.log(MASS_RANGE_KG))))
    while True:
        try:
            config = Config(_draw(rng, LAYOUTS[seed % len(LAYOUTS)], mass_kg))
        except ConfigError:
            continue
        platform = config.platform
        forces_n = find_hover(platform).forces_n
        can_fall = forces_n > _LEAST_HOVER_SHARE * platform.hover_force_n
        can_rise = forces_n < _MOST_HOVER_SHARE * platform.actuators.max_force_n
        if can_fall.all() and can_rise.all():
            return config


def _draw(rng: np.random.Generator, layout: str, mass_kg: float) -> dict[str, Any]:
    """Sizes, speeds and lags follow rough powers of the mass, about a vehicle of 1 kg."""
    count = int(rng.choice([6, 8] if layout == "coaxial" else [4, 6, 8]))
    if layout == "irregular":
        count = int(rng.integers(4, 9))
    arm_m = 0.21 * mass_kg**0.45 * rng.uniform(0.8, 1.2)
    roll, pitch = mass_kg * (arm_m * rng.uniform(0.4, 0.6) * rng.uniform(0.9, 1.1, 2)) ** 2
    product = 0.05 * roll * rng.uniform(-1, 1) * (layout == "irregular")
    hover_rad_s = 500 * (mass_kg / count * 4) ** -0.3
    top_rad_s = hover_rad_s * math.sqrt(rng.uniform(2.0, 3.5))
    lag_s = 0.03 * mass_kg**0.2 * rng.uniform(0.7, 1.4)
    acceleration_rad_s2 = hover_rad_s * rng.uniform(2.5, 5.0) * mass_kg**-0.15
    yaw = (roll + pitch) * rng.uniform(0.7, 0.95)
    values: dict[str, Any] = {
        "name": f"{layout}_{count}",
        "mass": mass_kg,
        "inertia": np.ravel([[roll, product, 0], [product, pitch, 0], [0, 0, yaw]]),
        "speed_unit": "rad_s",
        "actuator.thrust_coefficient": mass_kg * GRAVITY_M_S2 / count / hover_rad_s**2,
        "actuator.torque_ratio": arm_m * rng.uniform(0.05, 0.1),
        "actuator.speed_range": [0.15 * top_rad_s, top_rad_s],
        "actuator.time_constant": lag_s,
        "actuator.limit_speeds": [0.3 * top_rad_s, 0.9 * top_rad_s],
        "actuator.max_acceleration": acceleration_rad_s2 * rng.uniform(0.9, 1.2, 2),
        "actuator.max_deceleration": acceleration_rad_s2 * rng.uniform(0.7, 1.0, 2),
        "rotor_names": [f"r{index + 1}" for index in range(count)],
    }
    values |= _draw_rotors(rng, layout, values["rotor_names"], arm_m)
    return {f"platform.{key}": value for key, value in values.items()}


def _draw_rotors(
    rng: np.random.Generator, layout: str, names: list[str], arm_m: float
) -> dict[str, Any]:
    heading_rad = rng.uniform(0, math.tau)
    alpha_rad = rng.uniform(0.2, 0.55) * (layout == "tilted")
    up = np.array([0.0, 0.0, 1.0])
    values: dict[str, Any] = {}
    for index, name in enumerate(names):
        side = 1 if index % 2 else -1
        place, height = index, 0.0
        if layout == "coaxial":  # two share each arm, one above it and one below
            place, height = index - index % 2, 0.1 * side
        bearing_rad = heading_rad + math.tau * place / len(names)
        outwards = np.array([math.cos(bearing_rad), math.sin(bearing_rad), 0.0])
        position_m = arm_m * (outwards + height * up)
        axis = math.cos(alpha_rad) * up + side * math.sin(alpha_rad) * np.cross(outwards, up)
        if layout == "irregular":
            position_m += arm_m * rng.normal(0, 0.12, 3)
            axis += rng.normal(0, 0.08, 3)
        values[f"rotors.{name}.position"] = position_m
        values[f"rotors.{name}.axis"] = axis
        values[f"rotors.{name}.spin"] = "ccw" if index % 2 else "cw"
    return values
