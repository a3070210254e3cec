"""The position is between two corners, and the plan ends with room to brake."""

import casadi as ca
import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.terms.term import Limit, Node

_ROUNDING_S = 0.15


def _excess_m(node: Node, p: ca.SX) -> ca.SX:
    """`p` is the lower corner, the upper one, and the braking distance at 1 m/s."""
    down_m, up_m = (p[6] * side(node.velocity, 0) ** 2 for side in (ca.fmin, ca.fmax))
    return ca.vertcat(p[:3] - node.position + down_m, node.position + up_m - p[3:6])


BOX = Limit("box", _excess_m, upper=0.0, parameters=np.zeros(7))


def keep_in_box(horizon: Array, low_m: Array, high_m: Array, braking_m_s2: float) -> None:
    """Moves a reference that is beyond a wall onto it, and rounds the corner that this leaves
    with a parabola, which starts at about the braking distance."""
    places_m, speeds_m_s = horizon[:, rows.POSITION], horizon[:, rows.VELOCITY]
    widths_m = speeds_m_s**2 / (2 * braking_m_s2) + _ROUNDING_S * np.abs(speeds_m_s) + 1e-9
    inwards = np.where(places_m < (low_m + high_m) / 2, 1.0, -1.0)
    insides_m = np.minimum(places_m - low_m, high_m - places_m)
    widths_m = np.minimum(widths_m, (high_m - low_m) / 2 + 1e-9)
    if (insides_m >= widths_m).all():
        return
    slopes = ((insides_m + widths_m) / (2 * widths_m)).clip(0, 1)
    places_m += inwards * (slopes < 1) * (widths_m * slopes**2 - insides_m)
    turning_m_s2 = inwards * ((slopes > 0) & (slopes < 1)) * speeds_m_s**2 / (2 * widths_m)
    horizon[:, rows.ACCELERATION] = slopes * horizon[:, rows.ACCELERATION] + turning_m_s2
    speeds_m_s *= slopes
