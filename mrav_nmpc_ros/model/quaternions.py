"""Quaternions (w, x, y, z) in CasADi. `rotations` has them for arrays."""

import casadi as ca


def product(a: ca.SX, b: ca.SX) -> ca.SX:
    vector = a[0] * b[1:] + b[0] * a[1:] + ca.cross(a[1:], b[1:])
    return ca.vertcat(a[0] * b[0] - ca.dot(a[1:], b[1:]), vector)


def conjugate(q: ca.SX) -> ca.SX:
    return ca.vertcat(q[0], -q[1:])


def rotation(q: ca.SX) -> ca.SX:
    skew = ca.skew(q[1:])
    return ca.SX.eye(3) + 2 * (q[0] * skew + skew @ skew)


def turned(quaternion: ca.SX, rotation: ca.SX) -> ca.SX:
    """Turned by a small body-frame rotation vector; exact to fourth order in its angle."""
    squared = ca.sumsqr(rotation)
    turn = ca.vertcat(1 - squared / 8, rotation * (0.5 - squared / 48))
    return product(quaternion, turn)
