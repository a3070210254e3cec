"""Turning a vehicle back over.

Upside down, thrust only hastens the fall, so the best nearby plan is to cut it and keep falling:
a local minimum that Gauss-Newton never leaves. Until the vehicle is on its side again, the solver
is asked for an attitude alone, one that is always a right angle nearer to upright.
"""

import math

import numpy as np
from transforms3d.quaternions import axangle2quat, qmult, quat2mat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.platform import GRAVITY_M_S2
from mrav_nmpc_ros.model.rotations import tilt
from mrav_nmpc_ros.reference import rows

_ENTER_RAD, _LEAVE_RAD = math.radians(115), math.radians(95)
_LOOK_AHEAD_S = 0.3


def is_upset(quaternion: Array, reference: Array, was_upset: bool) -> bool:
    """Whether the vehicle is far over, with a reference that does not call for that."""
    if tilt(quaternion) < (_LEAVE_RAD if was_upset else _ENTER_RAD):
        return False
    thrust_up = reference[:3, rows.ACCELERATION][:, 2].min() + GRAVITY_M_S2 > 0.3 * GRAVITY_M_S2
    return was_upset or bool(thrust_up and tilt(reference[0, rows.QUATERNION]) < math.pi / 2)


def righting_reference(position_m: Array, quaternion: Array, body_rate_rad_s: Array) -> Array:
    """Turn the short way up; or, where both ways are as long, the way it is turning already."""
    up_body = quat2mat(quaternion)[2]
    axis = np.array([-up_body[1], up_body[0]]) + _LOOK_AHEAD_S * body_rate_rad_s[:2] + [1e-3, 0.0]
    return rows.at_rest(position_m, qmult(quaternion, axangle2quat([*axis, 0.0], math.pi / 2)))
