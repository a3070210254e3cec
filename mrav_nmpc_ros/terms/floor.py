"""The height is at least p[0], so that obstacles and the camera never drive it into the floor."""

from mrav_nmpc_ros.terms.term import Limit

FLOOR = Limit("floor", lambda node, p: p[0] - node.position[2], upper=0.0, parameters=[0.0])
