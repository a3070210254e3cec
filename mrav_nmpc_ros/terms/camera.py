"""A point stays in the cone that a camera at the vehicle's centre sees.

A vehicle that tilts to accelerate could keep the point in view by running away from it, faster
and faster. So it also stays where it would see the point in a hover, with a margin to tilt in;
and while it is not there, or has yet to turn, the cone is widened to give it that margin.
"""

import math

import casadi as ca
import numpy as np

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.hover import holds_any_attitude
from mrav_nmpc_ros.model.rotations import from_yaw, heading
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.reference import rows
from mrav_nmpc_ros.terms.term import Limit, Node

_ROUNDING_M = 0.01  # keeps the angles smooth on the camera's axis, and right above the point
_UPRIGHT = 0.2  # the sine of an angle from the vertical, within which a bearing means little
_LEAD_RAD, _TURN_RAD_S = 0.2, 2.0
_MARGIN_RAD = math.radians(5)


def _excess_rad(node: Node, p: ca.SX) -> ca.SX:
    """`p` is the point, the camera's unit axis in the body frame, half the cone's angle, and the
    lowest and the highest elevation to see the point at."""
    sight, axis = p[:3] - node.position, node.rotation @ p[3:6]
    off_axis = ca.atan2(_length(ca.cross(axis, sight)), ca.dot(axis, sight))
    elevation = ca.atan2(sight[2], _length(sight[:2]))
    return ca.vertcat(off_axis - p[6], p[7] - elevation, elevation - p[8])


def _length(vector: ca.SX) -> ca.SX:
    return ca.sqrt(ca.sumsqr(vector) + _ROUNDING_M**2)


CAMERA = Limit("camera", _excess_rad, upper=0.0, parameters=np.zeros(9))


class Camera:
    def __init__(self, config: Config) -> None:
        x, y, z = self._axis = config["platform.camera.axis"] / np.linalg.norm(
            config["platform.camera.axis"]
        )
        self._bearing_rad, self._elevation_rad = math.atan2(y, x), math.asin(z)
        self._half_rad = math.radians(config["platform.camera.field_of_view_deg"] / 2)
        self._margin_rad = min(_MARGIN_RAD, self._half_rad / 2)
        self._must_tilt = not holds_any_attitude(config.platform)

    def parameters(self, point_m: Array, position_m: Array, quaternion: Array) -> list[float]:
        """Of `CAMERA`, for the vehicle at this pose."""
        if not self._must_tilt:
            return [*point_m, *self._axis, self._half_rad, -math.pi, math.pi]
        sight_m, bearing_rad = point_m - position_m, heading(quaternion) + self._bearing_rad
        ahead_m = sight_m[0] * math.cos(bearing_rad) + sight_m[1] * math.sin(bearing_rad)
        along_m = ahead_m * math.cos(self._elevation_rad) + sight_m[2] * self._axis[2]
        level_rad = math.acos(along_m / (math.hypot(*sight_m) + 1e-9))
        widened_rad = level_rad + self._margin_rad + max(level_rad - self._half_rad, 0)
        room_rad = self._half_rad - self._margin_rad
        elevations_rad = self._elevation_rad - room_rad, self._elevation_rad + room_rad
        return [*point_m, *self._axis, max(self._half_rad, widened_rad), *elevations_rad]

    def face(self, horizon: Array, times_s: Array, sight_m: Array, quaternion: Array) -> None:
        """Turns a reference so that the camera faces the point, which leaves the cone's width for
        tilting. `sight_m` is from the vehicle to the point, and `quaternion` is the vehicle's."""
        if math.cos(self._elevation_rad) < _UPRIGHT:
            return
        x, y, z = (sight_m + horizon[0, rows.POSITION] - horizon[:, rows.POSITION]).T
        now_rad = heading(quaternion)
        turns_rad = np.arctan2(y, x) - (self._bearing_rad + now_rad)
        turns_rad = _wrapped(turns_rad[0]) + _wrapped(turns_rad - turns_rad[0])
        turns_rad *= np.minimum(np.hypot(x, y) / (_UPRIGHT * np.abs(z) + _ROUNDING_M), 1)
        most_rad = _LEAD_RAD + _TURN_RAD_S * times_s
        turns_rad = turns_rad.clip(-most_rad, most_rad)
        horizon[:, rows.QUATERNION] = from_yaw(now_rad + turns_rad)
        horizon[:, rows.BODY_RATE] = horizon[:, rows.ANGULAR_ACCELERATION] = 0.0
        rates_rad_s = np.diff(turns_rad) / np.diff(times_s)
        horizon[1:, rows.BODY_RATE][:, 2] = rates_rad_s.clip(-_TURN_RAD_S, _TURN_RAD_S)


def _wrapped(angles_rad: Array) -> Array:
    return (angles_rad + math.pi) % math.tau - math.pi
