"""The vehicle, its thrusts, its paths and its mode, as rviz markers in the world frame."""

from collections import deque
from collections.abc import Iterable

import numpy as np
from geometry_msgs.msg import Point
from transforms3d.quaternions import qmult, quat2mat
from visualization_msgs.msg import Marker, MarkerArray

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.platform import Platform
from mrav_nmpc_ros.msg import ControllerStatus
from mrav_nmpc_ros.nodes.monitor.description import disc_diameter_m, z_along
from mrav_nmpc_ros.nodes.topics.messages import seconds, set_pose, set_xyz, wxyz, xyz

Colour = tuple[float, float, float, float]

_GREY, _DISC, _DEAD = (0.75, 0.75, 0.78, 1.0), (0.55, 0.7, 0.9, 0.55), (0.25, 0.25, 0.25, 0.8)
_WHITE, _AMBER, _RED = (1.0, 1.0, 1.0, 1.0), (1.0, 0.7, 0.1, 1.0), (1.0, 0.2, 0.2, 1.0)
_BLUE, _GREEN = (0.25, 0.65, 1.0, 1.0), (0.2, 0.85, 0.35, 1.0)
_TRAIL_POINTS = 200


class Scene:
    def __init__(self, platform: Platform, frame: str, trail_s: float) -> None:
        self._platform, self._frame = platform, frame
        self._spacing_s, self._last_s = trail_s / _TRAIL_POINTS, -np.inf
        self._flown: deque[Point] = deque(maxlen=_TRAIL_POINTS)
        self._wanted: deque[Point] = deque(maxlen=_TRAIL_POINTS)
        self._disc_m = disc_diameter_m(platform)

    def markers(self, status: ControllerStatus) -> MarkerArray:
        size_m = self._platform.radius_m
        position_m = np.array(xyz(status.pose.position))
        attitude = np.array(wxyz(status.pose.orientation))
        if abs(seconds(status.header.stamp) - self._last_s) >= self._spacing_s:
            self._last_s = seconds(status.header.stamp)
            self._flown.append(status.pose.position)
            self._wanted.append(status.reference.position)
        predicted = _points(np.reshape(status.predicted_path, (-1, 3)))
        # They lie on top of each other when all is well, so they differ in width.
        paths = (
            ("flown", self._flown, _BLUE, 0.04),
            ("reference", self._wanted, _WHITE, 0.015),
            ("predicted", predicted, _AMBER, 0.03),
        )
        markers = self._vehicle(status, position_m, attitude)
        for name, points, colour, width in paths:
            scale = (width * size_m, 0, 0)
            markers.append(self._marker(name, 0, Marker.LINE_STRIP, colour, scale, points))
        arrow_m = size_m * np.array([0.7, 0.05, 0.05])
        target = self._marker("reference", 1, Marker.ARROW, _WHITE, arrow_m)
        target.pose = status.reference
        colour = _RED if status.mode == "failsafe" else _AMBER if status.warnings else _WHITE
        text = self._marker("status", 0, Marker.TEXT_VIEW_FACING, colour, (0, 0, 0.3 * size_m))
        text.text = "\n".join([f"{status.mode}: {status.reason}", *status.warnings])
        set_xyz(text.pose.position, position_m + [0, 0, 2 * size_m])
        return MarkerArray(markers=[*markers, target, text])

    def _vehicle(
        self, status: ControllerStatus, position_m: Array, attitude: Array
    ) -> list[Marker]:
        platform, size_m, rotation = self._platform, self._platform.radius_m, quat2mat(attitude)
        hubs_m = [position_m + rotation @ rotor.position_body_m for rotor in platform.rotors]
        tip_m = position_m + rotation @ platform.tip_m
        arms = _points(end for hub_m in (*hubs_m, tip_m) for end in (position_m, hub_m))
        nose = self._marker("vehicle", 1, Marker.ARROW, _RED, size_m * np.array([0.5, 0.1, 0.1]))
        set_pose(nose.pose, position_m, attitude)
        frame = self._marker("vehicle", 0, Marker.LINE_LIST, _GREY, (0.06 * size_m, 0, 0), arms)
        markers = [frame, nose]
        disc_m = (self._disc_m, self._disc_m, 0.02 * size_m)
        arrow_m = (0.05 * size_m, 0.12 * size_m, 0)
        # On the scale of the thrusts.
        push_m = size_m * 0.7 / platform.hover_force_n * np.array(xyz(status.external_wrench.force))
        ends = _points([tip_m, tip_m + push_m])
        push = self._marker("external force", 0, Marker.ARROW, _RED, arrow_m, ends)
        push.action = Marker.ADD if status.contact in ("touched", "held") else Marker.DELETE
        markers.append(push)
        tilts_rad = platform.rotor_tilts(np.array(status.tilt_angles))
        for index, rotor in enumerate(platform.rotors):
            hub_m, tilt_rad = hubs_m[index], tilts_rad[index]
            axis = np.array([1, np.cos(tilt_rad), np.sin(tilt_rad)]) @ rotor.axis_terms()
            colour = _DEAD if rotor.name in status.failed_rotors else _DISC
            disc = self._marker("rotors", index, Marker.CYLINDER, colour, disc_m)
            set_pose(disc.pose, hub_m, qmult(attitude, z_along(axis)))

            length_m = size_m * max(0.7 * status.rotor_forces[index] / platform.hover_force_n, 0.01)
            ends = _points([hub_m, hub_m + length_m * rotation @ axis])
            colour = saturation_colour(status.saturation[index])
            markers += [disc, self._marker("thrust", index, Marker.ARROW, colour, arrow_m, ends)]
        return markers

    def _marker(
        self,
        group: str,
        number: int,
        kind: int,
        colour: Colour,
        scale: Iterable[float],
        points: Iterable[Point] = (),
    ) -> Marker:
        """Its stamp is zero, which rviz takes as the latest."""
        marker = Marker(ns=group, id=number, type=kind, points=list(points))
        marker.header.frame_id = self._frame
        marker.color.r, marker.color.g, marker.color.b, marker.color.a = colour
        set_xyz(marker.scale, scale)
        if kind == Marker.LINE_STRIP and len(marker.points) < 2:
            marker.action = Marker.DELETE
        return marker


def saturation_colour(saturation: float) -> Colour:
    """Green with room to spare, through amber, to red at a bound."""
    red, green, blue, alpha = (
        float(np.interp(saturation, (0, 0.6, 1), c)) for c in zip(_GREEN, _AMBER, _RED, strict=True)
    )
    return red, green, blue, alpha


def _points(positions_m: Iterable[Array]) -> list[Point]:
    return [Point(x=float(x), y=float(y), z=float(z)) for x, y, z in positions_m]
