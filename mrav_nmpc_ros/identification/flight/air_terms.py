"""The controller's own model of the air along a flight, as a wrench for each coefficient."""

import casadi as ca
import numpy as np
from scipy.spatial.transform import Rotation

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.identification.flight.fitting import Values
from mrav_nmpc_ros.identification.flight.mapped import evaluate
from mrav_nmpc_ros.identification.flight.track import Poses
from mrav_nmpc_ros.model import dynamics
from mrav_nmpc_ros.model.air import typical_air
from mrav_nmpc_ros.model.platform import Platform

_DRAG = slice(dynamics.LINEAR_DRAG, dynamics.LINEAR_DRAG + 1)
#: Each coefficient's place in the model's disturbance.
PLACES = {**dynamics.AIR, "linear_drag": _DRAG}


def typical_sizes(platform: Platform) -> Values:
    sizes = typical_air(platform)
    return sizes | {"linear_drag": sizes["rotor_drag"] / 2}


def coefficients(values: Values) -> Array:
    return np.hstack([values[name] for name in PLACES])


def wind_axes_body(poses: Poses) -> Array:
    """Shape (times, 3, 2): the world's x and y."""
    rotations = Rotation.from_quat(poses.quaternions[:, [1, 2, 3, 0]]).as_matrix()
    return rotations[:, :2].transpose(0, 2, 1)


class AirTerms:
    """The wrench is linear in the coefficients: it is the terms, times `coefficients`."""

    def __init__(self, platform: Platform) -> None:
        body = dynamics.RigidBody(dynamics.Layout.of(platform))
        airspeed, rate = ca.SX.sym("airspeed", 3), ca.SX.sym("rate", 3)
        spins = ca.SX.sym("spins", len(platform.rotors))
        disturbance = ca.SX.sym("disturbance", len(dynamics.NO_DISTURBANCE))
        wrench = body.air(ca.SX.eye(3), airspeed, rate, spins, disturbance)
        terms = ca.jacobian(wrench, ca.vcat([disturbance[place] for place in PLACES.values()]))
        numbers = ca.SX(np.append(dynamics.NO_DISTURBANCE, dynamics.body_constants(platform)))
        terms = ca.substitute(terms, ca.vertcat(disturbance, body.constants), numbers)
        self._function = ca.Function("terms", [airspeed, rate, spins], [ca.densify(terms.T)])
        self._hover_rad_s = platform.hover_speeds_rad_s

    def __call__(self, airspeeds_body_m_s: Array, rates_rad_s: Array, speeds_rad_s: Array) -> Array:
        """Shape (times, 6, coefficients)."""
        spins = speeds_rad_s / self._hover_rad_s
        terms = evaluate(self._function.map(len(spins)), airspeeds_body_m_s, rates_rad_s, spins)
        return terms.reshape(len(spins), 6, -1)
