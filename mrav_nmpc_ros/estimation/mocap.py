"""From the pose that a motion-capture driver sends to that of the centre of mass, z up."""

import math
from collections.abc import Sequence

import numpy as np
from transforms3d.euler import euler2quat
from transforms3d.quaternions import qconjugate, qmult, quat2mat

from mrav_nmpc_ros.parameters.config import Config

_TURNS_ABOUT_X = {"z_up": 0.0, "y_up": math.pi / 2, "z_down": math.pi}


class MocapFrames:
    def __init__(self, config: Config) -> None:
        self._upright = euler2quat(_TURNS_ABOUT_X[config["mocap.axes"]], 0, 0)
        self._to_world_m = config["mocap.scale"] * quat2mat(self._upright).round()
        self._offset_body_m = np.array(config["mocap.center_of_mass"])
        self._body_in_marker = euler2quat(*np.radians(config["mocap.body_attitude_deg"]))
        self._is_plain = not (
            (self._to_world_m != np.eye(3)).any()
            or self._offset_body_m.any()
            or self._body_in_marker[1:].any()
        )
        self._use_stamps: bool = config["mocap.use_stamps"]
        self._delay_s: float = config["mocap.delay"]

    def trusts(self, stamp_s: float) -> bool:
        return self._use_stamps and stamp_s != 0

    def exposure_time(self, stamp_s: float) -> float:
        return stamp_s - self._delay_s

    def convert(
        self, position_m: Sequence[float], quaternion: Sequence[float]
    ) -> tuple[Sequence[float], Sequence[float]]:
        """A pose that is not one passes unchanged, to be counted by the estimator."""
        if self._is_plain or not 0.5 < math.hypot(*quaternion) < 2:
            return position_m, quaternion
        quaternion = qmult(qmult(self._upright, quaternion), qconjugate(self._upright))
        body = qmult(quaternion, self._body_in_marker)
        return (
            self._to_world_m @ position_m + quat2mat(body) @ self._offset_body_m
        ).tolist(), body.tolist()
