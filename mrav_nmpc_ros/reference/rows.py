"""The layout of a reference at one instant, as a row of numbers.

Position, velocity and acceleration are in the world frame. The body rate and the angular
acceleration are in the body frame.
"""

import numpy as np

from mrav_nmpc_ros.arrays import Array, ArrayLike

POSITION = slice(0, 3)
VELOCITY = slice(3, 6)
ACCELERATION = slice(6, 9)
QUATERNION = slice(9, 13)
BODY_RATE = slice(13, 16)
ANGULAR_ACCELERATION = slice(16, 19)
WIDTH = 19

#: Position, velocity and acceleration together.
TRANSLATION = slice(0, 9)

_LEVEL = (1.0, 0.0, 0.0, 0.0)


def at_rest(position_m: ArrayLike, quaternion: ArrayLike = _LEVEL) -> Array:
    row = np.zeros(WIDTH)
    row[POSITION] = position_m
    row[QUATERNION] = quaternion
    return row


def moving(position_m: ArrayLike, velocity_m_s: ArrayLike, quaternion: ArrayLike = _LEVEL) -> Array:
    row = at_rest(position_m, quaternion)
    row[VELOCITY] = velocity_m_s
    return row
