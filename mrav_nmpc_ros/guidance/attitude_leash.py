"""Keeps the reference's attitude near that of a vehicle which can hold any.

The cost is flat at half a turn, so the solver would stay there; and nearer, it would lunge.
"""

import math

from transforms3d.quaternions import axangle2quat

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.rotations import multiply, rotation_between
from mrav_nmpc_ros.reference import rows

_LEASH_RAD = math.radians(20)


def apply_attitude_leash(horizon: Array, quaternion: Array, leash_rad: float = _LEASH_RAD) -> bool:
    """Turns `horizon` towards the vehicle, if that is too far off. Returns whether it did."""
    if abs(horizon[0, rows.QUATERNION] @ quaternion) > math.cos(leash_rad / 2):
        return False
    turn_rad = rotation_between(horizon[0, rows.QUATERNION], quaternion)
    back = axangle2quat(turn_rad, math.hypot(*turn_rad) - leash_rad)
    horizon[:, rows.QUATERNION] = multiply(horizon[:, rows.QUATERNION], back)
    return True
