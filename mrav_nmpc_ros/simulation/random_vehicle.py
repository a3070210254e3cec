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


def random_vehicle(seed: int, mass_kg: float | None = None) -> Config:
    """The layout is `LAYOUTS[seed % 4]`. Draws that cannot hover with some margin are skipped."""
    rng = np.random.default_rng([seed, 0x6D726176])
    mass_kg = mass_kg or float(np.exp(rng.uniform(*np.log(MASS_RANGE_KG))))
    while True:
        try:
            config = Config(_draw(rng, LAYOUTS[seed % len(LAYOUTS)], mass_kg))
        except ConfigError:
            continue
        hover, platform = find_hover(config.platform), config.platform
        has_margin = hover.forces_n.min() > 0.4 * platform.hover_force_n
        if has_margin and np.all(hover.forces_n < 0.65 * platform.actuators.max_force_n):
            return config


def _draw(rng: np.random.Generator, layout: str, mass_kg: float) -> dict[str, Any]:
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
    values: dict[str, Any] = {
        "name": f"{layout}_{count}",
        "mass": mass_kg,
        "inertia": [
            roll,
            product,
            0,
            product,
            pitch,
            0,
            0,
            0,
            (roll + pitch) * rng.uniform(0.7, 0.95),
        ],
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
    heading, alpha = rng.uniform(0, math.tau), rng.uniform(0.2, 0.55) * (layout == "tilted")
    for index, name in enumerate(values["rotor_names"]):
        side = 1 if index % 2 else -1
        bearing = heading + math.tau * (index - index % 2 * (layout == "coaxial")) / count
        outwards = np.array([math.cos(bearing), math.sin(bearing), 0.0])
        position = arm_m * (outwards + [0, 0, 0.1 * side * (layout == "coaxial")])
        axis = [0, 0, math.cos(alpha)] + side * math.sin(alpha) * np.cross(outwards, [0, 0, 1])
        if layout == "irregular":
            position, axis = (
                position + arm_m * rng.normal(0, 0.12, 3),
                axis + rng.normal(0, 0.08, 3),
            )
        values[f"rotors.{name}.position"], values[f"rotors.{name}.axis"] = position, axis
        values[f"rotors.{name}.spin"] = "ccw" if index % 2 else "cw"
    return {f"platform.{key}": value for key, value in values.items()}
