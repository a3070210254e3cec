"""The tilt, which is the angle from the vertical to the body's z axis, is at most p[0] rad."""

import casadi as ca

from mrav_nmpc_ros.terms.term import Limit, Node


def _excess_rad(node: Node, most_rad: ca.SX) -> ca.SX:
    """The cosine is smooth in level flight, as the angle is not. Near the limit this is in rad."""
    return (ca.cos(most_rad) - node.rotation[2, 2]) / ca.sin(most_rad)


TILT = Limit("tilt", _excess_rad, upper=0.0, parameters=[1.0], weight=1e6)
