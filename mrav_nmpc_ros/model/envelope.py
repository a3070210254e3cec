"""The range of thrust that a vehicle can give without turning."""

import numpy as np

from mrav_nmpc_ros.model.hover import find_hover
from mrav_nmpc_ros.model.platform import Platform

_BISECTIONS = 12


def thrust_range_n(platform: Platform) -> tuple[float, float]:
    """The least and the most, in whichever direction of the body allows it."""
    lift = np.linalg.norm(platform.allocation_matrix()[:3], axis=0)
    ceiling = float(lift @ platform.actuators.max_force_n) / platform.weight_n
    least, most = (_furthest_load(platform, bound) for bound in (0.0, ceiling))
    return least * platform.weight_n, most * platform.weight_n


def _furthest_load(platform: Platform, bound: float) -> float:
    reached = 1.0
    for _ in range(_BISECTIONS):
        load = (reached + bound) / 2
        reached, bound = (
            (load, bound) if find_hover(platform, load=load).feasible else (reached, load)
        )
    return reached
