"""Turning a vehicle back over.

Upside down, thrust only hastens the fall, so the best nearby plan is to cut it and keep falling:
a local minimum that Gauss-Newton never leaves. Until the vehicle is on its side again, the solver
is asked for an attitude alone, one that is always a right angle nearer to upright.
"""

import math

import numpy as np
from transforms3d.quaternions import axangle2quat, qmult, quat2mat

from mrav_nmpc_ros.arrays import Array, ArrayLike
from mrav_nmpc_ros.estimation.estimate import Estimate
from mrav_nmpc_ros.reference import rows

RIGHTING_WEIGHTS: dict[str, ArrayLike] = {
    **dict.fromkeys(("position", "velocity", "acceleration", "angular_acceleration"), (0.0,) * 3),
    "attitude": (100.0, 100.0, 0.0),
    "body_rate": (0.3, 0.3, 0.3),
    "energy": 0.0,
}
_LOOK_AHEAD_S = 0.3


def righting_reference(estimate: Estimate) -> Array:
    """Turn the short way up; or, where both ways are as long, the way it is turning already."""
    quaternion, body_rate_rad_s = estimate.quaternion, estimate.body_rate_rad_s
    up_body = quat2mat(quaternion)[2]
    axis = np.array([-up_body[1], up_body[0]]) + _LOOK_AHEAD_S * body_rate_rad_s[:2] + [1e-3, 0.0]
    turned = qmult(quaternion, axangle2quat([*axis, 0.0], math.pi / 2))
    return rows.at_rest(estimate.position_m, turned)
