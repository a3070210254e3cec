"""A trajectory that keeps its place in a frame that may jump, as REP 105 lets `map` do."""

import math
from typing import NamedTuple

import numpy as np
from transforms3d.quaternions import axangle2quat, qmult, rotate_vector

from mrav_nmpc_ros.arrays import Array
from mrav_nmpc_ros.model.rotations import rotation_between
from mrav_nmpc_ros.nodes.topics.tf_frames import WORLD, Placement
from mrav_nmpc_ros.reference.trajectory import Trajectory

_SPEED_M_S, _TURN_RAD_S = 0.4, 0.4
_NEGLIGIBLE_S = 0.04  # of moving at those speeds


class Anchored(NamedTuple):
    #: In the world frame.
    trajectory: Trajectory
    #: Empty if it stays where it is.
    frame: str = ""
    #: Where that frame is taken to be, which trails a jump.
    placement: Placement = WORLD

    def moved_towards(self, target: Placement, about_m: Array, step_s: float) -> "Anchored":
        """One step after the frame. The world point `about_m` moves straight, and slowly."""
        origin_m, quaternion = self.placement
        local_m = self.placement.inverse().point(about_m)
        shift_m = target.point(local_m) - about_m
        turn_rad = self.placement.vector(rotation_between(quaternion, target.quaternion))
        needed_s = max(math.hypot(*shift_m) / _SPEED_M_S, math.hypot(*turn_rad) / _TURN_RAD_S)
        if not needed_s > _NEGLIGIBLE_S:
            return self
        share = min(step_s / needed_s, 1.0)
        axis = turn_rad if turn_rad.any() else np.ones(3)
        turn = axangle2quat(axis, share * math.hypot(*turn_rad))
        step = Placement(about_m + share * shift_m - rotate_vector(about_m, turn), turn)
        placement = Placement(step.point(origin_m), qmult(turn, quaternion))
        return Anchored(self.trajectory.transformed(*step), self.frame, placement)
