"""For most of 2.5 s the poses have shown it on the ground, tilted by over 60°, unasked."""

import math

from mrav_nmpc_ros.model.hover import holds_any_attitude
from mrav_nmpc_ros.parameters.config import Config
from mrav_nmpc_ros.safety.guard import Guard, Situation
from mrav_nmpc_ros.safety.persistence import Persistence

_HOP_M, _ROLL_M = 0.5, 3.0


class Stranded(Guard):
    """Its rotors may roll it about faster than the gyro reads, so that few poses are believed."""

    IS_SLOW = True

    @staticmethod
    def is_needed(config: Config) -> bool:
        return not holds_any_attitude(config.platform)

    def __init__(self, start: Situation) -> None:
        self._over, self._stamp_s = Persistence(start.now_s), start.estimate.pose.stamp_s
        self._first = start.estimate.last_pose

    def check(self, seen: Situation) -> str:
        pose, stamp_s = seen.estimate.last_pose, seen.estimate.pose.stamp_s
        if stamp_s == self._stamp_s:
            return ""
        self._stamp_s = stamp_s
        if abs(pose[2] - self._first[2]) > _HOP_M or math.dist(pose[:2], self._first[:2]) > _ROLL_M:
            self._over, self._first = Persistence(seen.now_s), pose
        if not self._over.has_lasted(seen.now_s, seen.is_seen_far_over() and seen.is_low()):
            return ""
        return "it lies or rolls on the ground: check the rotors' order and spins"
