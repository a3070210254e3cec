"""Between our frames (world ENU, body FLU) and PX4's (world NED, body FRD).

Each function is its own inverse. Quaternions are (w, x, y, z), body to world, on both sides.
"""

import math
from collections.abc import Sequence


def swap_world(vector: Sequence[float]) -> tuple[float, float, float]:
    """ENU to NED, or back."""
    return float(vector[1]), float(vector[0]), -float(vector[2])


def swap_body(vector: Sequence[float]) -> tuple[float, float, float]:
    """FLU to FRD, or back."""
    return float(vector[0]), -float(vector[1]), -float(vector[2])


def swap_attitude(quaternion: Sequence[float]) -> tuple[float, float, float, float]:
    """FLU-in-ENU to FRD-in-NED, or back. It keeps the norm."""
    w, x, y, z = (float(value) * math.sqrt(0.5) for value in quaternion)
    return w + z, x + y, x - y, w - z
