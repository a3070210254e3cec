"""The obstacles and the box that the controller was told of, as shapes for the report to draw."""

from collections.abc import Iterator, Sequence

import numpy as np
from transforms3d.quaternions import axangle2quat

from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.simulation.world import Shape
from mrav_nmpc_ros.terms.obstacles import Obstacle

_LEVEL = (1.0, 0.0, 0.0, 0.0)
_CYLINDER_M = 4.0  # it is endless


def limit_shapes(config: Config, obstacles: Sequence[Obstacle], age_s: float) -> Iterator[Shape]:
    for number, each in enumerate(obstacles, 1):
        name, width_m = f"obstacle {number}", 2 * each.radius
        place_m = tuple(each.after(age_s).position)
        if each.axis is None:
            yield Shape(name, "sphere", place_m, _LEVEL, (width_m,) * 3)
        else:
            halfway = np.copysign(1, each.axis[2]) * each.axis + [0, 0, 1]
            turn = tuple(axangle2quat(halfway, np.pi))  # takes z to the axis
            yield Shape(name, "cylinder", place_m, turn, (width_m, width_m, _CYLINDER_M))
    if (low_m := config["limits.box_min"]) and (high_m := config["limits.box_max"]):
        centre_m, size_m = np.add(low_m, high_m) / 2, np.subtract(high_m, low_m)
        yield Shape("box", "box", tuple(centre_m), _LEVEL, tuple(size_m))
