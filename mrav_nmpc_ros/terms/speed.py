"""The speed is at most p[0] m/s."""

import casadi as ca

from mrav_nmpc_ros.terms.term import Limit, Node


def _excess_m_s(node: Node, most_m_s: ca.SX) -> ca.SX:
    """The square is smooth at rest, as the speed is not. Near the limit this is in m/s."""
    return (ca.sumsqr(node.velocity) - most_m_s**2) / (2 * most_m_s)


SPEED = Limit("speed", _excess_m_s, upper=0.0, parameters=[1.0], weight=2e4)
