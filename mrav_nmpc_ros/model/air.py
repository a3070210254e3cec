"""How large the air's forces and the rotors' inertia are on a typical vehicle of a given size."""

import math

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.platform import Platform

DENSITY_KG_M3 = 1.225
#: Of a typical propeller: f = THRUST_NUMBER·ρ·n²·D⁴, with its speed n in Hz.
THRUST_NUMBER = 0.11
_SMALL_RADII_M = 0.09, 0.15


def diameters_m(platform: Platform) -> Array:
    """Of the propellers: as configured, or else from their thrust."""
    hover_hz = platform.hover_speeds_rad_s / math.tau
    typical_m = (platform.hover_force_n / (THRUST_NUMBER * DENSITY_KG_M3 * hover_hz**2)) ** 0.25
    return np.array(
        [r.actuator.diameter_m or d for r, d in zip(platform.rotors, typical_m, strict=True)]
    )


def rotor_inertias_kg_m2(platform: Platform) -> Array:
    """As configured, or else on the power law through a 45 mm, a 5 inch and a 9.4 inch rotor."""
    typical = 6e-5 * (diameters_m(platform) / 0.239) ** 4.3
    given = [rotor.actuator.rotor_inertia_kg_m2 for rotor in platform.rotors]
    return np.array([t if g is None else g for g, t in zip(given, typical, strict=True)])


def smallness(platform: Platform) -> float:
    """From 0 to 1. Ground effect turns a small vehicle before a gentle controller can answer."""
    return float(np.interp(platform.radius_m, _SMALL_RADII_M, (1.0, 0.0)))


def typical_air(platform: Platform) -> dict[str, Array]:
    """A value for each parameter of `platform.air`."""
    diameter_m = diameters_m(platform)
    advance_m_s = platform.hover_speeds_rad_s / math.tau * diameter_m
    sizes = {
        "rotor_drag": 0.35 * platform.mass_kg,
        "inflow": 0.9 * np.sum(platform.hover_force_n / advance_m_s),
        "lift": 0.09 * DENSITY_KG_M3 * np.sum(diameter_m**2),
        "flapping": 0.1 * np.sum(platform.hover_force_n * diameter_m / advance_m_s),
        "fuselage_drag": platform.radius_m**2 * np.array([0.17, 0.17, 0.35]),
    }
    return {name: np.atleast_1d(size) for name, size in sizes.items()}


def damping_patterns(platform: Platform) -> tuple[Array, Array]:
    """Two 6 × 6 matrices, from the body's airspeed and rate to the force and torque against them:
    for a unit of drag across the discs, and for one along the axes, shared evenly by the rotors."""
    across, along = np.zeros((2, 6, 6))
    for rotor in platform.rotors:
        hub = np.hstack([np.eye(3), np.cross(rotor.position_body_m, np.eye(3))])
        axial = np.outer(rotor.axis_body, rotor.axis_body)
        across += hub.T @ (np.eye(3) - axial) @ hub / len(platform.rotors)
        along += hub.T @ axial @ hub / len(platform.rotors)
    return across, along
