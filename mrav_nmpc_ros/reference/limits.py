"""What `limits.*` and the vehicle itself allow a reference to ask for."""

import math
from functools import lru_cache

import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.air import diameters_m
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2, Platform
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference.trajectory import Trajectory

#: Stands for a wall that is not there.
FAR_M = 1e5

_USED = 0.75  # of the most acceleration; the rest is for turning, and for disturbances
_ON_THE_FLOOR_M = 0.02
_STEEPEST_RAD = math.radians(60)


@lru_cache(maxsize=16)
def tip_radius_m(platform: Platform) -> float:
    """From the vehicle's centre to the furthest tip of a propeller."""
    arms_m = np.linalg.norm([rotor.position_body_m for rotor in platform.rotors], axis=1)
    return float((arms_m + diameters_m(platform) / 2).max())


def clearance_m(config: Config) -> float:
    given_m = config["limits.clearance"]
    return tip_radius_m(config.platform) if given_m is None else given_m


def box_m(config: Config) -> tuple[Array, Array]:
    """The corners that the vehicle's centre stays between. They meet if the box is too narrow."""
    low_m = np.array(config["limits.box_min"] or [-FAR_M] * 3)
    high_m = np.array(config["limits.box_max"] or [FAR_M] * 3)
    inset_m = np.minimum(clearance_m(config), (high_m - low_m) / 2)
    return low_m + inset_m, high_m - inset_m


def floor_m(config: Config, ground_m: float) -> float:
    """The height of the vehicle's centre on the ground; or that of a box's bottom, if lower."""
    return min(ground_m, (config["limits.box_min"] or [FAR_M])[-1])


def why_too_low(config: Config, trajectory: Trajectory, ground_m: float) -> str:
    """Empty unless all of it is on the floor, as when velocities come with zeros for positions."""
    if trajectory.top_m > floor_m(config, ground_m) + _ON_THE_FLOOR_M:
        return ""
    return (
        f"the reference is at or under the floor: its height is {trajectory.top_m:.2f} m. Use land "
        "to land, velocity commands for velocities alone, or limits.box_min if the floor is lower"
    )


@lru_cache(maxsize=16)
def steady_acceleration_m_s2(config: Config) -> float:
    """What it can be counted on to give in level flight, within its thrust and the tilt limit."""
    platform = config.platform
    lift_n = platform.allocation_matrix()[2].clip(0) @ platform.actuators.max_force_n
    tilt_rad = math.acos(platform.weight_n / max(lift_n, 1.01 * platform.weight_n))
    tilt_rad = min(tilt_rad, math.radians(config["limits.tilt_deg"] or 90), _STEEPEST_RAD)
    return _USED * GRAVITY_M_S2 * math.tan(tilt_rad)
