"""How hard a vehicle can push with its tool, at rest and with no friction."""

import math
from functools import lru_cache

import numpy as np
from transforms3d.axangles import axangle2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.model.platform import Platform

#: A push leaves each rotor this much to steer with, in hover forces, and tilts no further.
SPARE, MOST_TILT_RAD = 0.12, math.radians(30)
_BISECTIONS, _LEANS, _TOLERANCE = 12, (1.0, 0.75, 0.5, 0.25, 0.0), 2e-3


@lru_cache(maxsize=1024)
def most_force_n(platform: Platform, direction: tuple[float, ...]) -> float:
    """`direction` is in the frame of its heading: forward, left and up. Servos stay as in hover."""
    from scipy.optimize import lsq_linear  # too slow to load for the controller

    hover, actuators, weight_n = find_hover(platform), platform.actuators, platform.weight_n
    scale = weight_n * np.repeat([1.0, platform.radius_m], 3)
    matrix = platform.allocation_matrix(hover.servo_angles_rad) / scale[:, None]
    spare_n = min(SPARE * platform.hover_force_n, actuators.max_force_n.min() / 4)
    bounds_n = actuators.min_force_n + spare_n, actuators.max_force_n - spare_n
    way = np.divide(direction, np.linalg.norm(direction))

    def can_hold(force_n: Array, lean: float) -> bool:
        thrust_n = force_n + np.array([0.0, 0.0, weight_n])
        axis = np.cross(hover.up_body, thrust_n)
        tilt_rad = lean * math.atan2(math.hypot(*axis), hover.up_body @ thrust_n)
        rotation = axangle2mat(axis, tilt_rad) if axis.any() else np.eye(3)
        wrench = np.append(thrust_n @ rotation, np.cross(platform.tip_m, force_n @ rotation))
        misfit = lsq_linear(matrix, wrench / scale, bounds_n, method="bvls").fun
        return bool(tilt_rad <= MOST_TILT_RAD and np.abs(misfit).max() < _TOLERANCE)

    held_n, beyond_n = 0.0, weight_n + float(actuators.max_force_n.sum())
    for _ in range(_BISECTIONS):
        size_n = (held_n + beyond_n) / 2
        is_held = any(can_hold(size_n * way, lean) for lean in _LEANS)
        held_n, beyond_n = (size_n, beyond_n) if is_held else (held_n, size_n)
    return held_n
